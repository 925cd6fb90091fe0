import type { IncomingMessage, OutgoingHttpHeaders, RequestListener, ServerResponse } from 'node:http'
import type { Logger } from 'pino'
import { JournalUnavailableError } from '../../journal/writer.ts'
import { CrowdedBodyError } from '../../decode/body.ts'
import type { IngestAnswer } from '../schemas.ts'
import type { Intake } from './intake.ts'
import { BodyReader, Refusal } from './read-body.ts'

export interface IngestOptions {
  intake: Intake
  posterOf(request: IncomingMessage): { tenant?: string } | undefined
  /** Headers to send with every answer. */
  headers: OutgoingHttpHeaders
  /** The most that all the bodies being read may take. */
  bodiesBytes: number
  log: Logger
}

const NOT_INGEST = /^\/(api|jaeger)\//
const IMPORTED = /[?&]imported=true(&|$)/

/** Any path will do, because ACA-Py appends its tag to the target. */
export function isIngestPath(url = ''): boolean {
  return !NOT_INGEST.test(url)
}

function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error
  if (error instanceof CrowdedBodyError) return new Refusal(413, error.message)
  return error instanceof JournalUnavailableError ? new Refusal(503, error.message) : undefined
}

/** Answers posts of reports. Stock ACA-Py blocks on each one, so this works on Node's own request, ahead of Hono. */
export function createIngest({ intake, posterOf, headers, bodiesBytes, log }: IngestOptions): RequestListener {
  const bodies = new BodyReader(bodiesBytes)
  const common = Object.entries({ ...headers, 'content-type': 'application/json' }).flat() as string[]

  function answer(response: ServerResponse, status: number, body: IngestAnswer, more: string[] = []): void {
    const text = JSON.stringify(body)
    response.writeHead(status, [...common, 'content-length', String(Buffer.byteLength(text)), ...more]).end(text)
  }

  function refuse(response: ServerResponse, status: number, error: string): void {
    if (status < 500) intake.remember(error, '')
    const more = status === 503 ? ['retry-after', '1'] : status === 401 ? ['www-authenticate', 'Bearer'] : []
    answer(response, status, { accepted: 0, rejected: [], error }, more)
  }

  return async (request, response) => {
    const poster = posterOf(request)
    if (!poster) return refuse(response, 401, 'The ingest token is missing or wrong.')
    try {
      const result = await bodies.read(request, (body) =>
        intake.accept(body, IMPORTED.test(request.url ?? ''), poster.tenant),
      )
      answer(response, result.accepted ? 202 : 400, result)
    } catch (error) {
      const refusal = refusalOf(error)
      if (refusal) return refuse(response, refusal.status, refusal.message)
      log.error({ err: error }, 'Ingest failed')
      refuse(response, 500, 'The collector failed to take the reports; its log has the cause.')
    }
  }
}
