export type Answer =
  | { delivered: true }
  | { delivered: false; cause: string; /** Whether trying again is useless. */ final: boolean; retryAfterMs?: number }

/** Takes one body, a report or a list of them as JSON, to one target. If it throws, the body is tried again. */
export type Channel = (body: string, signal: AbortSignal) => Promise<Answer>
