import { AggregatorRegistry, collectDefaultMetrics, Registry } from 'prom-client'

export type MetricValues = Awaited<ReturnType<Registry['getMetricsAsJSON']>>

/** Both threads would read the same value for these. */
const OF_THE_PROCESS = /^(process_|nodejs_version_info$)/
/** Gauges with a counter's name, which promtool refuses, and one that reads 292 years when it has no sample. */
const LEFT_OUT = /^nodejs_(active_\w+_total|eventloop_lag_min_seconds)$/

/**
 * Starts the usual process and Node metrics on this thread, and returns the function that reads them. Each thread has its
 * own heap and event loop, so those are labelled; the HTTP thread alone speaks for the process.
 */
export function watchRuntime(thread: 'http' | 'engine'): () => Promise<MetricValues> {
  const register = new Registry()
  // The default of 10 ms would be most of an idle collector's processor time.
  collectDefaultMetrics({ register, eventLoopMonitoringPrecision: 100 })
  for (const { name } of register.getMetricsAsArray()) {
    if (LEFT_OUT.test(name) || (thread === 'engine' && OF_THE_PROCESS.test(name))) register.removeSingleMetric(name)
  }
  return async () =>
    (await register.getMetricsAsJSON()).map((metric) => {
      const label = OF_THE_PROCESS.test(metric.name) ? {} : { thread }
      // A mean of no samples is NaN, which JSON cannot carry.
      const values = metric.values.filter(({ value }) => Number.isFinite(value))
      return { ...metric, values: values.map((one) => ({ ...one, labels: { ...one.labels, ...label } })) }
    })
}

/** The threads' metrics in the text format, which allows each name only once. */
export function runtimeText(threads: MetricValues[]): Promise<string> {
  // No two series are alike, so none is to be combined with another, or omitted as the start time would be.
  const kept = threads.map((metrics) => metrics.map((metric) => ({ ...metric, aggregator: 'first' })))
  return AggregatorRegistry.aggregate(kept).metrics()
}
