import type { Context } from 'hono'

/** Tells the engine thread who is asking. The HTTP thread sets it, and passes on none that a client sent. */
export const READER_HEADER = 'x-didtrace-reader'

/** `null` where reads are open to anyone. */
export function readerNameOf(c: Context): string | null {
  const encoded = c.req.header(READER_HEADER)
  return encoded ? decodeURIComponent(encoded) : null
}
