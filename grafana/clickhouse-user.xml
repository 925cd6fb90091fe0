<!-- For ClickHouse's users.d: Grafana's user, who can read the views and what they are made from, but no report. -->
<clickhouse>
  <profiles>
    <grafana>
      <readonly>1</readonly>
      <max_execution_time>60</max_execution_time>
      <constraints>
        <!-- The data source sets this on every query. -->
        <max_execution_time>
          <changeable_in_readonly />
        </max_execution_time>
      </constraints>
    </grafana>
  </profiles>
  <users>
    <grafana>
      <password from_env="GRAFANA_CLICKHOUSE_PASSWORD" />
      <profile>grafana</profile>
      <networks>
        <ip>::/0</ip>
      </networks>
      <grants>
        <query>GRANT SELECT ON didtrace.thread_view</query>
        <query>GRANT SELECT ON didtrace.hop_view</query>
        <query>GRANT SELECT ON didtrace.step_view</query>
        <query>GRANT SELECT ON didtrace.threads</query>
        <query>GRANT SELECT ON didtrace.state</query>
        <!-- On a cluster. -->
        <query>GRANT SELECT ON didtrace.threads_local</query>
        <query>GRANT SELECT ON didtrace.state_local</query>
      </grants>
    </grafana>
  </users>
</clickhouse>
