import type { Logger } from 'pino'
import { backoffMs, retryAfterMs } from '../../base/backoff.ts'
import { describeError } from '../../base/errors.ts'
import { isSuccess, type Answer } from '../../base/post.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import type { Span } from '../../threads/spans/span.ts'
import type { OtlpEndpoint } from './otlp-endpoint.ts'

/** Is told of spans that need not be sent again, and of how many among them the endpoint refused for good. */
export type OnDone = (spans: Span[], refusedCount: number) => Promise<void>

/** Why some spans are still to be sent, and how long to wait before sending any. */
export interface Setback {
  /** In an outage, other spans would fare no better. After a refusal they might. */
  kind: 'outage' | 'refusal'
  pauseMs: number
}

/** A span that was refused by itself. */
interface Suspect {
  /** How many requests had been taken by then. */
  takenBefore: number
  /** How often it has been refused again since the endpoint took another. */
  strikes: number
}

const REQUEST_SPANS = 1000
// Below nginx's default limit, which is the lowest in common use.
const REQUEST_BYTES = 1_000_000
const RETRYABLE = [429, 502, 503, 504]
const BAD_DATA = [400, 413]
const BACKOFF = { firstMs: 1000, lastMs: 30_000 }
/** The refusals in a row that a request which was taken makes up for. Ten lead to one span among a thousand. */
const PATIENCE = 16
const STRIKES = 3

class Outage extends Error {
  readonly retryAfterMs: number

  constructor(message: string, { retryAfterMs = 0, cause }: { retryAfterMs?: number; cause?: unknown }) {
    super(message, { cause })
    this.retryAfterMs = retryAfterMs
  }
}

function adviceOn(status: number): string {
  if ([401, 403, 407].includes(status)) return 'Check the token in OTEL_EXPORTER_OTLP_HEADERS.'
  if (status < 400 || [404, 405, 410].includes(status)) return 'Check the URL, which must be that of OTLP over HTTP.'
  return status === 415 ? 'Check OTEL_EXPORTER_OTLP_PROTOCOL and _COMPRESSION.' : "See the endpoint's own log."
}

/** A UI or a sign-in page answers 200 to anything. */
function isWebPage({ headers, body }: Answer): boolean {
  return (
    /^\s*<(!doctype|html)/i.test(body.toString('utf8', 0, 100)) ||
    (body.includes('<') && /html/.test(headers['content-type'] ?? ''))
  )
}

function split(spans: Span[], count: number): Span[][] {
  return chunks(spans, Math.ceil(spans.length / count))
}

/**
 * OTLP forbids repeating a request that was refused, but a refusal does not say whether a span, the token or the
 * endpoint is at fault. So after one, single spans are offered at growing intervals. Once one is taken, the rest follow,
 * and are halved where refused. A span is given up only if it is refused while others are taken: a broken pipeline
 * calls every span bad data.
 */
export class SpanSender {
  readonly #endpoint: OtlpEndpoint
  readonly #log: Logger
  /** By span id, the one that was tried longest ago first. */
  readonly #suspects = new Map<string, Suspect>()
  #takenCount = 0
  #setbacksInRow = 0
  /** The status of the last answer, if that refused spans which are still to be sent. */
  #refusal: number | undefined
  #warning: string | undefined

  constructor(endpoint: OtlpEndpoint, log: Logger) {
    this.#endpoint = endpoint
    this.#log = log
  }

  /** Why the last spans were not all sent. It names neither the endpoint nor anything that it said. */
  get warning(): string | undefined {
    return this.#warning
  }

  async send(spans: Span[], onDone: OnDone): Promise<Setback | undefined> {
    if (!spans.length) return undefined
    try {
      const status = await this.#sendParts(spans, onDone)
      if (status) return this.#setBack('refusal', `the endpoint answered ${status}. ${adviceOn(status)}`)
    } catch (error) {
      if (!(error instanceof Outage)) throw error
      return this.#setBack('outage', `${error.message}.`, error.retryAfterMs, error.cause)
    }
    this.noteCaughtUp()
    return undefined
  }

  /** Ends the warning. Spans that waited may also have expired, or have been forgotten. */
  noteCaughtUp(): void {
    if (this.#warning) this.#log.info('The OTLP export works again')
    this.#warning = undefined
  }

  /** Gives the status with which spans were refused, if any are left. */
  async #sendParts(spans: Span[], onDone: OnDone): Promise<number | undefined> {
    const parts = this.#partsOf(spans)
    let patience = 0
    let leftWith
    for (let part = parts.shift(); part; part = parts.shift()) {
      const request = this.#endpoint.encode(part)
      if (request.length > REQUEST_BYTES && part.length > 1) {
        parts.unshift(...split(part, Math.ceil(request.length / REQUEST_BYTES)))
        continue
      }
      const answer = await this.#post(request)
      const { status } = answer
      if (isSuccess(answer)) {
        this.#takenCount++
        this.#setbacksInRow = 0
        patience = PATIENCE
        await this.#finish(part, Math.min(this.#endpoint.rejectedIn(answer), part.length), onDone)
      } else if (part.length > 1 && (BAD_DATA.includes(status) || patience-- > 0)) {
        parts.unshift(...split(part, 2))
      } else if (part.length === 1 && this.#isAtFault(part[0] as Span, status)) {
        await this.#finish(part, 1, onDone)
      } else {
        leftWith = this.#refusal = status
        if (patience-- <= 0) break
      }
    }
    return leftWith
  }

  /** Suspects go last and alone. After a refusal, one span goes ahead of the others. */
  #partsOf(spans: Span[]): Span[][] {
    const byId = new Map(spans.map((span) => [span.spanId, span]))
    const suspects = [...this.#suspects.keys()].flatMap((id) => byId.get(id) ?? [])
    const others = spans.filter(({ spanId }) => !this.#suspects.has(spanId))
    // Bad spans come in runs, so the newest and the oldest take turns.
    const ahead = this.#refusal ? others.splice(this.#setbacksInRow % 2 ? -1 : 0, 1) : []
    return [...chunks(ahead, 1), ...chunks(others, REQUEST_SPANS), ...chunks(suspects, 1)]
  }

  async #post(request: Uint8Array): Promise<Answer> {
    const answer = await this.#endpoint.post(request).catch((cause: NodeJS.ErrnoException) => {
      const reason = cause.code === 'ABORT_ERR' ? 'in time' : `(${cause.code ?? 'no error code'})`
      throw new Outage(`the endpoint did not answer ${reason}`, { cause })
    })
    if (isSuccess(answer) && isWebPage(answer))
      throw new Outage('the endpoint answered with a web page. Check the URL, which must be that of OTLP over HTTP', {})
    if (!RETRYABLE.includes(answer.status)) return answer
    throw new Outage(`the endpoint answered ${answer.status}`, { retryAfterMs: retryAfterMs(answer.headers) })
  }

  /** Judges a span that has just been refused by itself. */
  #isAtFault({ spanId }: Span, status: number): boolean {
    const suspect = this.#suspects.get(spanId) ?? { takenBefore: this.#takenCount, strikes: 0 }
    if (this.#takenCount > suspect.takenBefore) suspect.strikes++
    this.#suspects.delete(spanId)
    this.#suspects.set(spanId, suspect)
    return suspect.strikes >= (BAD_DATA.includes(status) ? 1 : STRIKES)
  }

  #finish(spans: Span[], refusedCount: number, onDone: OnDone): Promise<void> {
    this.#refusal = undefined
    for (const { spanId } of spans) this.#suspects.delete(spanId)
    return onDone(spans, refusedCount)
  }

  #setBack(kind: Setback['kind'], reason: string, askedMs = 0, cause?: unknown): Setback {
    const warning = `The OTLP export is failing: ${reason} The spans are kept.`
    if (warning !== this.#warning) this.#log.error(cause ? { cause: describeError(cause) } : {}, warning)
    this.#warning = warning
    return { kind, pauseMs: Math.max(askedMs, backoffMs(BACKOFF, ++this.#setbacksInRow)) }
  }
}
