# The deployments of `dame serve`, for a process work pool. See "Work pools" in docs/operating.md.
#   DAME_CASE=/srv/case DAME_DB=/srv/market.duckdb prefect deploy --all
name: dame-market

# Workers import the installed package, so there is no code to fetch.
build: []
push: []
pull: []

definitions:
  # Keep this the same as `timezone` in the case's market.toml, and `market-close` below as `day_ahead_close`.
  timezone: &timezone America/Los_Angeles
  work_pool: &work_pool
    name: dame-market
    job_variables:
      env:
        DAME_CASE: "{{ $DAME_CASE }}"
        DAME_DB: "{{ $DAME_DB }}"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        DO_NOT_TRACK: "1"

deployments:
  - name: day-ahead
    entrypoint: flows.serving.daily.day_ahead
    work_pool: *work_pool
    schedules:
      - { slug: market-close, cron: "0 10 * * *", timezone: *timezone }
      - { slug: retry, cron: "0 11,13,17,23 * * *", timezone: *timezone }

  - name: sufficiency
    entrypoint: flows.serving.daily.sufficiency
    work_pool: *work_pool
    triggers:
      - name: start sufficiency
        type: event
        expect: [dame.day-ahead.cleared]
        match: { dame.next-stage: sufficiency }

  - name: real-time
    entrypoint: flows.serving.daily.real_time
    work_pool: *work_pool
    schedules:
      - { slug: hourly, cron: "15 * * * *", timezone: *timezone }

  - name: settlement
    entrypoint: flows.serving.daily.settlement
    work_pool: *work_pool
    triggers:
      - name: start settlement
        type: event
        expect: [dame.real-time.cleared, dame.meters.changed]
        match: { dame.next-stage: settlement }

  - name: rerun
    entrypoint: flows.serving.rerun.rerun
    work_pool: *work_pool

  - name: revert
    entrypoint: flows.serving.revert.revert
    work_pool: *work_pool

  - name: correct-price
    entrypoint: flows.serving.correct_price.correct_price
    work_pool: *work_pool

  # Start one run of this for live real time. Only `dame serve --live` restarts it.
  - name: live
    entrypoint: flows.serving.live.live
    work_pool: *work_pool

  - name: enter-conformance
    entrypoint: flows.serving.forms.enter_conformance
    work_pool: *work_pool

  - name: end-conformance
    entrypoint: flows.serving.forms.end_conformance
    work_pool: *work_pool

  - name: enter-outage
    entrypoint: flows.serving.forms.enter_outage
    work_pool: *work_pool

  - name: end-outage
    entrypoint: flows.serving.forms.end_outage
    work_pool: *work_pool

  - name: enter-exceptional-dispatch
    entrypoint: flows.serving.forms.enter_exceptional_dispatch
    work_pool: *work_pool

  - name: end-exceptional-dispatch
    entrypoint: flows.serving.forms.end_exceptional_dispatch
    work_pool: *work_pool
