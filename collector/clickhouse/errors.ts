import { describeError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'

/** ClickHouse's name for an error, such as `TIMEOUT_EXCEEDED`. */
export function errorType(error: unknown): string | undefined {
  const { type, message = '' } = error as { type?: unknown; message?: string }
  return typeof type === 'string' ? type : /\bCode: \d+\.[^]*\(([A-Z_]+)\)/.exec(message)?.[1]
}

/** A query failed, in ClickHouse or on the way to it. */
export class StoreError extends Error {
  override name = 'StoreError'
  readonly type: string | undefined

  constructor(cause: unknown) {
    const pageTitle = /^\s*<[^]*?<title>(.*?)<\/title>/i.exec((cause as Error).message)?.[1]
    super(pageTitle ? `A proxy answered ${pageTitle}` : describeError(cause), { cause })
    this.type = errorType(cause)
  }
}

/** A sentence for a client whose request ClickHouse failed, or `undefined` if the error is of another kind. */
export function explainStoreError(error: Error): string | undefined {
  const type = errorType(error)
  if (type === 'TIMEOUT_EXCEEDED')
    return `The query passed its limit of ${limits.querySeconds} s. Ask for a shorter time range.`
  if (type === 'MEMORY_LIMIT_EXCEEDED') return 'The query passed its memory limit. Ask for a shorter time range.'
  return error instanceof StoreError ? `ClickHouse did not answer the query: ${describeError(error)}` : undefined
}
