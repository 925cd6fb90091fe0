<!--
  For ClickHouse's config.d. The stock image keeps its own logs for ever: they fill the disk, and the queries in them still
  name a thread or a handler that was forgotten.
-->
<clickhouse>
  <!-- At the stock level, trace, the log files hold every query. -->
  <logger>
    <level>warning</level>
    <size>50M</size>
    <count>3</count>
  </logger>

  <query_log replace="replace">
    <database>system</database>
    <table>query_log</table>
    <partition_by>event_date</partition_by>
    <ttl>event_date + INTERVAL 3 DAY DELETE</ttl>
  </query_log>
  <part_log replace="replace">
    <database>system</database>
    <table>part_log</table>
    <partition_by>event_date</partition_by>
    <ttl>event_date + INTERVAL 3 DAY DELETE</ttl>
  </part_log>
  <error_log replace="replace">
    <database>system</database>
    <table>error_log</table>
    <partition_by>event_date</partition_by>
    <ttl>event_date + INTERVAL 3 DAY DELETE</ttl>
  </error_log>
  <crash_log replace="replace">
    <database>system</database>
    <table>crash_log</table>
    <partition_by>event_date</partition_by>
    <ttl>event_date + INTERVAL 3 DAY DELETE</ttl>
  </crash_log>

  <aggregated_zookeeper_log remove="remove" />
  <asynchronous_insert_log remove="remove" />
  <asynchronous_metric_log remove="remove" />
  <background_schedule_pool_log remove="remove" />
  <backup_log remove="remove" />
  <blob_storage_log remove="remove" />
  <histogram_metric_log remove="remove" />
  <metric_log remove="remove" />
  <opentelemetry_span_log remove="remove" />
  <processors_profile_log remove="remove" />
  <query_metric_log remove="remove" />
  <query_thread_log remove="remove" />
  <query_views_log remove="remove" />
  <text_log remove="remove" />
  <trace_log remove="remove" />
  <zookeeper_connection_log remove="remove" />
</clickhouse>
