"""When the live run is started again, against a real server with no runner."""

from datetime import UTC, datetime


def test_restarts_slow_down_and_a_run_that_was_cancelled_stays_so(prefect_api):
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Cancelled, Crashed, Failed, Running

    from flows.serving.dead_runs import withdraw_runs_of
    from flows.serving.keeper import Keeper

    with get_client(sync_client=True) as client:
        deployment_id = client.create_deployment(client.create_flow_from_name("kept"), name="kept")
        keeper = Keeper(deployment_id, {"speed": 2})
        which = {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": ["SCHEDULED"]}}}

        def waiting():
            keeper.look(client)
            keeper.look(client)
            return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(which))

        try:
            for pause_s, end in ((0, Crashed), (0, Failed), (10, Failed), (60, Cancelled)):
                before = datetime.now(UTC)
                (run,) = waiting()
                assert run.parameters == {"speed": 2}
                assert (run.expected_start_time - before).total_seconds() >= pause_s
                assert (run.expected_start_time - datetime.now(UTC)).total_seconds() <= pause_s
                for state in (Running(), end()):
                    client.set_flow_run_state(run.id, state, force=True)
            assert waiting() == []

            keeper = Keeper(deployment_id, {})
            assert len(waiting()) == 1
            withdraw_runs_of(deployment_id)
            assert waiting() == []
        finally:
            client.delete_deployment(deployment_id)
