import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { diag, DiagLogLevel } from '@opentelemetry/api'
import { convertLegacyHttpOptions } from '@opentelemetry/otlp-exporter-base/node-http'
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer'
import { detectResources, envDetector } from '@opentelemetry/resources'
import type { Logger } from 'pino'
import { MINUTE_MS } from '../../base/clock.ts'
import { post, type Answer } from '../../base/post.ts'
import { clip } from '../../base/text.ts'
import { toSdkSpans } from '../../threads/spans/sdk-spans.ts'
import type { Span } from '../../threads/spans/span.ts'
import type { OtlpTarget } from './otlp-target.ts'

/** OTLP/HTTP on the wire. The SDK's exporters are no use here: they retry by themselves, and hide the answer. */
export interface OtlpEndpoint {
  encode(spans: Span[]): Uint8Array
  /** Makes one request, and rejects if no answer comes. */
  post(request: Uint8Array): Promise<Answer>
  /** How many spans a successful answer says were dropped all the same. */
  rejectedIn(answer: Answer): number
}

const ENCODINGS = {
  'http/protobuf': { serializer: ProtobufTraceSerializer, contentType: 'application/x-protobuf' },
  'http/json': { serializer: JsonTraceSerializer, contentType: 'application/json' },
}

/** Logs a warning of the library's or the endpoint's, once a minute at most. */
function warnerOn(log: Logger): (...parts: unknown[]) => void {
  let lastAtMs = -Infinity
  return (...parts) => {
    if (performance.now() - lastAtMs < MINUTE_MS) return
    lastAtMs = performance.now()
    log.warn(
      { detail: clip(parts.filter((part) => typeof part === 'string').join(' '), 500) },
      'The OTLP exporter warns',
    )
  }
}

export async function connectEndpoint({ url, protocol }: OtlpTarget, log: Logger): Promise<OtlpEndpoint> {
  const [warn, ignore] = [warnerOn(log), (): void => {}]
  // The library tells of an unreadable certificate only this way.
  diag.setLogger(
    { error: warn, warn, info: ignore, debug: ignore, verbose: ignore },
    { logLevel: DiagLogLevel.WARN, suppressOverrideMessage: true },
  )
  const { serializer, contentType } = ENCODINGS[protocol]
  // This is how the SDK's exporters read the variables for headers, timeout, compression and TLS.
  const settings = convertLegacyHttpOptions({ url }, 'TRACES', 'v1/traces', { 'Content-Type': contentType })
  const isGzipped = settings.compression === 'gzip'
  const headers = { ...(await settings.headers()), ...(isGzipped && { 'content-encoding': 'gzip' }) }
  const agent = await settings.agentFactory(new URL(url).protocol)
  const resource = detectResources({ detectors: [envDetector] })

  return {
    encode: (spans) => serializer.serializeRequest(toSdkSpans(spans, resource)) ?? new Uint8Array(),
    async post(request) {
      const body = isGzipped ? await promisify(gzip)(request) : request
      const answer = await post(url, {
        headers,
        body,
        agent,
        signal: AbortSignal.timeout(Math.ceil(settings.timeoutMillis)),
      })
      // The reason is a string in a `Status`, which can be read in either encoding once the rest is left out.
      if (answer.status >= 400 && answer.body.length)
        warn(
          `The endpoint answered ${answer.status}:`,
          answer.body
            .toString()
            .replace(/[^ -~]+/g, ' ')
            .trim(),
        )
      return answer
    },
    rejectedIn({ body }) {
      try {
        const { rejectedSpans, errorMessage } = serializer.deserializeResponse(body).partialSuccess ?? {}
        if (errorMessage) warn('The endpoint says:', errorMessage)
        // JSON spells a 64-bit number as a string.
        return Math.max(0, Math.floor(Number(rejectedSpans)) || 0)
      } catch {
        warn('The endpoint took a request, but its answer is not OTLP.')
        return 0
      }
    },
  }
}
