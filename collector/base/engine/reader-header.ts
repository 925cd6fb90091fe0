import type { Context } from 'hono'
import type { Tenants } from '../tenants.ts'

/** Tells the engine thread who is asking. The HTTP thread sets it, and passes on none that a client sent. */
export const READER_HEADER = 'x-didtrace-reader'

export interface Asker {
  /** `null` where reads are open to anyone. */
  name: string | null
  /** Those for which they have the role that the request needs. */
  tenants: Tenants
}

export function encodeAsker(asker: Asker): string {
  return Buffer.from(JSON.stringify(asker)).toString('base64')
}

/** A request with no such header comes from a command on the data folder. */
export function askerOf(c: Context): Asker {
  const encoded = c.req.header(READER_HEADER)
  return encoded ? (JSON.parse(Buffer.from(encoded, 'base64').toString()) as Asker) : { name: null, tenants: null }
}
