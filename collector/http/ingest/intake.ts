import { Counter, type Registry } from 'prom-client'
import { readReport } from '../../../protocol/read-report.ts'
import type { Report } from '../../../protocol/report.ts'
import { redactSecrets } from '../../../protocol/secrets.ts'
import { onForgotten } from '../../base/engine/forgotten.ts'
import { limits } from '../../base/limits.ts'
import { Mutex } from '../../base/mutex.ts'
import type { JournalWriter } from '../../journal/writer.ts'
import { decodeBody, decodeBodyInSlices, SLICE_BYTES } from '../../decode/body.ts'
import { plainReports } from '../../decode/plain-reports.ts'
import type { IngestAnswer, Rejections } from '../schemas.ts'

const REMEMBERED_REJECTIONS = 50
const EXCERPT_LENGTH = 300

function overlongField({ messageId, threadId, parentThreadId, handler, type }: Report): string | undefined {
  const fields = {
    msg_id: messageId,
    thread_id: threadId,
    parent_thread_id: parentThreadId,
    handler,
    traced_type: type,
  }
  return Object.entries(fields).find(([, value]) => value !== null && value.length > limits.fieldLength)?.[0]
}

/** Why a would-be report is refused, if it is. */
function faultIn(json: string, value: unknown): string | undefined {
  if (json.length > limits.reportLength) return `The report is over the limit of ${limits.reportLength} characters.`
  const read = readReport(value)
  if ('reason' in read) return read.reason
  const field = json.length > limits.fieldLength ? overlongField(read.report) : undefined
  return field && `${field} is over the limit of ${limits.fieldLength} characters.`
}

/** A report that cannot hold the field keeps its text, and with that every digit of its numbers. */
function withTenant(json: string, tenant: string): string {
  if (/tenant|\\u/.test(json)) return JSON.stringify({ ...(JSON.parse(json) as object), tenant })
  return `${json.slice(0, json.lastIndexOf('}'))},"tenant":${JSON.stringify(tenant)}}`
}

/** The one way into the journal, whether reports come by HTTP, by mail or in a file. */
export class Intake {
  readonly #journal: JournalWriter
  readonly #counts = { accepted: 0, rejected: 0 }
  readonly #largeBodyLock = new Mutex()
  #rejections: Rejections['rejections'] = []

  constructor(journal: JournalWriter, metrics: Registry) {
    this.#journal = journal
    onForgotten((names) => this.#removeRejections(names))
    const counts = this.#counts
    for (const name of ['accepted', 'rejected'] as const) {
      new Counter({
        name: `didtrace_reports_${name}_total`,
        help: `Reports ${name}`,
        registers: [metrics],
        collect() {
          this.reset()
          this.inc(counts[name])
        },
      })
    }
  }

  /** Recent rejections, the latest first. They are kept in memory only. */
  get rejections(): Rejections['rejections'] {
    return this.#rejections
  }

  /** Resolves once the readable reports in a body are in the journal. A `tenant` replaces whatever they claim. */
  async accept(body: Buffer, imported = false, tenant?: string): Promise<IngestAnswer> {
    const rejected: IngestAnswer['rejected'] = []
    const lines = (plainReports(body) ?? (await this.#decode(body, rejected))).map(redactSecrets)
    this.#counts.rejected += rejected.length
    if (!lines.length) {
      const error = rejected[0] ? `No report was accepted. ${rejected[0].reason}` : 'The body holds no report.'
      if (!rejected.length) this.remember(error, '')
      return { accepted: 0, rejected, error }
    }
    await this.#journal.append(tenant === undefined ? lines : lines.map((line) => withTenant(line, tenant)), imported)
    this.#counts.accepted += lines.length
    return { accepted: lines.length, rejected }
  }

  /** Notes a refusal for the dashboard, so that a wrong set-up explains itself. */
  remember(reason: string, text: string): void {
    // Redacted before it is cut, so that the cut cannot hide a secret's shape; copied, so that the body can be freed.
    const excerpt = Buffer.from(redactSecrets(text.slice(0, 10 * EXCERPT_LENGTH)).slice(0, EXCERPT_LENGTH)).toString()
    this.#rejections = [
      { at: new Date().toISOString(), reason, excerpt },
      ...this.#rejections.slice(0, REMEMBERED_REJECTIONS - 1),
    ]
  }

  /** Drops the rejections that hold any of these names. An excerpt that was cut may be about one too, and is emptied. */
  #removeRejections(names: string[]): void {
    const spellings = names.flatMap((name) => [name, JSON.stringify(name).slice(1, -1)])
    this.#rejections = this.#rejections
      .filter(({ reason, excerpt }) => !spellings.some((name) => excerpt.includes(name) || reason.includes(name)))
      .map((one) => (one.excerpt.length < EXCERPT_LENGTH ? one : { ...one, excerpt: '' }))
  }

  /** The texts of the reports that can be taken. The others are added to `rejected`. */
  async #decode(body: Buffer, rejected: IngestAnswer['rejected']): Promise<string[]> {
    // Large bodies are decoded one at a time, so that only one's parse is in memory.
    const candidates =
      body.length > SLICE_BYTES ? await this.#largeBodyLock.run(() => decodeBodyInSlices(body)) : decodeBody(body)
    const texts: string[] = []
    for (const [index, candidate] of candidates.entries()) {
      const reason = 'reason' in candidate ? candidate.reason : faultIn(candidate.json, candidate.value)
      const text = 'reason' in candidate ? candidate.excerpt : candidate.json
      // In valid JSON a tab is only ever spacing, and the store uses it as a separator.
      if (reason === undefined) texts.push(text.includes('\t') ? text.replaceAll('\t', ' ') : text)
      else if (rejected.push({ index, reason }) <= REMEMBERED_REJECTIONS) this.remember(reason, text)
    }
    return texts
  }
}
