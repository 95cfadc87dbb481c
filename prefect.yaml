# The three flows, for a process work pool named migratrix. See docs/deployment.md.
name: migratrix

# Workers run the installed package, so there is no code to fetch.
pull: []

definitions:
  pool: &pool
    name: migratrix
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PYTHONSAFEPATH: "1" # never a tasks.py or flows.py of the worker's folder
  parameters: &parameters
    workspace: "{{ $MIGRATRIX_WORKSPACE }}"

deployments:
  - name: daily
    entrypoint: flows.daily.daily
    parameters: *parameters
    tags: [migratrix, daily]
    work_pool: *pool

  - name: backfill
    entrypoint: flows.backfill.backfill_flow
    parameters: *parameters
    tags: [migratrix, backfill]
    work_pool: *pool

  - name: scheduled
    entrypoint: flows.scheduled.scheduled
    parameters: *parameters
    tags: [migratrix, scheduled]
    work_pool: *pool
    concurrency_limit: 1
    schedules:
      - cron: "0 19 * * 1-5"
        timezone: UTC # keep it the same as schedule.timezone in migratrix.toml
