import { setTimeout as sleep } from 'node:timers/promises'
import { Counter } from 'prom-client'
import { addGauge } from '../../base/gauge.ts'
import { Jobs } from '../../base/jobs.ts'
import type { Feature, FeatureContext } from '../feature.ts'
import { expireExported, removeExported } from './exported-spans.ts'
import { Exporter } from './exporter.ts'
import type { OtlpEndpoint } from './otlp-endpoint.ts'
import { otlpTarget, type OtlpTarget } from './otlp-target.ts'
import { SpanSender } from './span-sender.ts'

// A request under way gets this long to finish at shutdown; a dead endpoint must not hold the collector up.
const STOP_GRACE_MS = 3000

function exportTo(target: OtlpTarget, context: FeatureContext): Feature {
  const { log, metrics } = context
  let endpoint: OtlpEndpoint | undefined
  let leading: { jobs: Jobs; sender: SpanSender; exporter: Exporter } | undefined
  let refused = 0

  const spans = new Counter({
    name: 'didtrace_otlp_spans_total',
    help: 'Spans that the OTLP endpoint took, or refused for good',
    labelNames: ['result'],
    registers: [metrics],
  })
  for (const result of ['sent', 'refused']) spans.inc({ result }, 0)
  const help = 'How long the oldest thread that is ready for export has waited'
  addGauge(metrics, { name: 'didtrace_otlp_lag_seconds', help }, () => (leading?.exporter.lagMs ?? 0) / 1000)

  function onDone(counts: { sent: number; refused: number }): void {
    for (const [result, count] of Object.entries(counts)) spans.inc({ result }, count)
    if (counts.refused && !refused) log.warn('The OTLP endpoint refused some spans for good; such spans are skipped')
    refused += counts.refused
  }

  return {
    async lead(feed) {
      // The library is slow to load, and most collectors never need it.
      endpoint ??= await (await import('./otlp-endpoint.ts')).connectEndpoint(target, log)
      const jobs = new Jobs(context)
      const sender = new SpanSender(endpoint, log)
      leading = { jobs, sender, exporter: new Exporter({ ...context, feed, sender, jobs, onDone }) }
      await leading.exporter.start()
    },
    async resign() {
      const stopped = leading?.jobs.stop()
      leading = undefined
      await Promise.race([stopped, sleep(STOP_GRACE_MS, undefined, { ref: false })])
    },
    // Warnings need no token to read, so they leave out the cause, which may name the endpoint.
    warnings: () => [
      ...(leading?.jobs.failures.length ? ['The OTLP export is failing; the log has the cause. Nothing is lost.'] : []),
      ...(leading?.sender.warning ? [leading.sender.warning] : []),
      ...(refused ? [`The OTLP endpoint has refused spans, as invalid, too large or too old: ${refused} so far.`] : []),
    ],
  }
}

/** Exports each thread as a trace. With no endpoint, it only cleans up after a time when there was one. */
export function createOtlpExport(context: FeatureContext): Feature {
  const target = otlpTarget(context.config, process.env)
  return {
    ...(target && exportTo(target, context)),
    // Only hashes are kept, and those of a forgotten handler's spans go with their threads.
    remove: async (subject) => ('threadIds' in subject ? removeExported(context.store, subject.threadIds) : undefined),
    expire: (beforeMs) => expireExported(context.store, beforeMs),
  }
}
