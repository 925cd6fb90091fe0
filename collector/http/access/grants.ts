import type { IncomingHttpHeaders } from 'node:http'
import { ROLES, type AccessConfig, type Role } from '../../base/config/access.ts'
import { tokenMatcher } from './tokens.ts'

/** Whom a request is from. */
export interface Reader {
  /** `null` where reads are open to anyone. */
  name: string | null
  /** `null` for a person who is signed in and has no grant. */
  role: Role | null
}

const SECRET_HEADER = 'x-didtrace-proxy-secret'
const MAX_NAME_LENGTH = 256

/** Node reads a header's bytes as Latin-1, and proxies send UTF-8. */
function textOf(headers: IncomingHttpHeaders, name: string): string {
  return Buffer.from(String(headers[name.toLowerCase()] ?? ''), 'latin1').toString()
}

/** The person whom the operator's proxy has signed in. Without its secret, the headers are anyone's word. */
export function personIn(headers: IncomingHttpHeaders, access: AccessConfig | undefined): Reader | undefined {
  if (!access?.proxy || !tokenMatcher([access.proxy.secret])(textOf(headers, SECRET_HEADER))) return undefined
  const { proxy, grants } = access
  // A route that skips the sign-in gets the secret too, with no user.
  const name = textOf(headers, proxy['user-header']).trim()
  if (!name) return undefined
  const groups = textOf(headers, proxy['groups-header'])
    .split(proxy['groups-separator'] ?? /[,|]/)
    .map((group) => group.trim())
  const own = grants.filter(({ user, group }) => user === name || (group !== undefined && groups.includes(group)))
  const role = ROLES.findLast((one) => own.some((grant) => grant.role === one)) ?? null
  return { name: name.slice(0, MAX_NAME_LENGTH), role }
}

export function holderOf(offered: string | undefined, access: AccessConfig | undefined): Reader | undefined {
  const [grant] = access?.grants.filter(({ token }) => token !== undefined && tokenMatcher([token])(offered)) ?? []
  return grant && { name: grant.name ?? '', role: grant.role }
}
