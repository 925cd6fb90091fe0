/** A fault that the user can mend. The command prints its message as one line, with no stack, and exits with 1. */
export class UserError extends Error {
  override name = 'UserError'
}

/** Describes an error in one short line. A refused connection comes as an AggregateError with no message. */
export function describeError(error: unknown): string {
  const { message, code } = error as { message?: string; code?: string }
  const [line = ''] = (message || code || String(error)).trim().split('\n')
  return line.length > 300 ? `${line.slice(0, 300)}…` : line
}
