"""The live loop and its clock. They need no Prefect server."""
