import { diag, DiagLogLevel } from '@opentelemetry/api'
import { ExportResultCode, type ExportResult } from '@opentelemetry/core'
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto'
import { detectResources, envDetector } from '@opentelemetry/resources'
import type { Logger } from 'pino'
import { describeError } from '../../base/errors.ts'
import { toSdkSpans } from '../../threads/spans/sdk-spans.ts'
import type { Span } from '../../threads/spans/span.ts'
import type { OtlpTarget } from './otlp-target.ts'

export interface OtlpEndpoint {
  /**
   * Sends spans in order, and tells `onDone` of each part that need not be sent again. It throws where trying later may
   * help.
   */
  send(spans: Span[], onDone: (spans: Span[], result: 'sent' | 'refused') => Promise<void>): Promise<void>
}

const BLAMES_CONTENT = [400, 413]
const LOG_INTERVAL_MS = 60_000

function statusOf(error: Error): number | undefined {
  return 'code' in error && typeof error.code === 'number' ? error.code : undefined
}

function outage(error: Error): Error {
  const status = statusOf(error)
  return new Error(status ? `the endpoint answered ${status}` : describeError(error), { cause: error })
}

// The library tells of an unreadable certificate, or of spans that the endpoint took and then dropped, only this way.
function logLibraryWarnings(log: Logger): void {
  let lastAtMs = -Infinity
  const ignore = (): void => {}
  const warn = (...parts: unknown[]): void => {
    if (performance.now() - lastAtMs < LOG_INTERVAL_MS) return
    lastAtMs = performance.now()
    const texts = parts.filter((part) => typeof part === 'string')
    log.warn({ detail: texts.join(' ').slice(0, 500) }, 'The OTLP exporter warns')
  }
  const options = { logLevel: DiagLogLevel.WARN, suppressOverrideMessage: true }
  diag.setLogger({ error: warn, warn, info: ignore, debug: ignore, verbose: ignore }, options)
}

export function connectEndpoint({ url, protocol }: OtlpTarget, log: Logger): OtlpEndpoint {
  logLibraryWarnings(log)
  const exporter = protocol === 'http/json' ? new JsonExporter({ url }) : new ProtobufExporter({ url })
  const resource = detectResources({ detectors: [envDetector] })

  async function post(spans: Span[]): Promise<Error | undefined> {
    const { code, error } = await new Promise<ExportResult>((resolve) =>
      exporter.export(toSdkSpans(spans, resource), resolve),
    )
    return code === ExportResultCode.SUCCESS ? undefined : (error ?? new Error('the export failed'))
  }

  const send: OtlpEndpoint['send'] = async (spans, onDone) => {
    const error = await post(spans)
    if (!error) return onDone(spans, 'sent')
    if (!BLAMES_CONTENT.includes(statusOf(error) ?? 0)) throw outage(error)
    if (spans.length > 1) {
      const half = Math.ceil(spans.length / 2)
      await send(spans.slice(0, half), onDone)
      return send(spans.slice(half), onDone)
    }
    // An endpoint that refuses an empty request too is set up wrongly, and the span is not at fault.
    if (await post([])) throw outage(error)
    return onDone(spans, 'refused')
  }
  return { send }
}
