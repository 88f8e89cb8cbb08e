# cellplan's replan flow on a Prefect work pool of your own, in place of `cellplan serve`: see docs/deploy.md.
# The key is in every name, so that several plants can share a server.
name: cellplan

# The flow is imported from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $CELLPLAN_STORE }}"

deployments:
  - name: "{{ $CELLPLAN_KEY }}-on-schedule"
    entrypoint: cellplan.flows.replan.replan_flow
    parameters:
      store: "{{ $CELLPLAN_STORE }}"
      trigger: schedule
    schedules:
      - cron: 0 6 * * 1
        timezone: UTC
    work_pool:
      name: "cellplan-{{ $CELLPLAN_KEY }}"

  - name: "{{ $CELLPLAN_KEY }}-on-change"
    entrypoint: cellplan.flows.replan.replan_flow
    parameters:
      store: "{{ $CELLPLAN_STORE }}"
      trigger: change
    triggers:
      # Further events are ignored for `within`, so the run must wait as long before it reads the store.
      - expect: [cellplan.demand.changed]
        match:
          prefect.resource.id: "cellplan.store.{{ $CELLPLAN_KEY }}"
        within: 1
        schedule_after: 1
    work_pool:
      name: "cellplan-{{ $CELLPLAN_KEY }}"
