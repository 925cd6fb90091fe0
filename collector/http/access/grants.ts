import type { IncomingHttpHeaders } from 'node:http'
import { covers, ROLES, type AccessConfig, type Role } from '../../base/config/access.ts'
import type { Tenants } from '../../base/tenants.ts'
import { tokenMatcher } from './tokens.ts'

/** Whom a request is from. */
export interface Reader {
  /** `null` where reads are open to anyone. */
  name: string | null
  /** None for a person who is signed in and has no grant. */
  grants: { role: Role; tenants?: string[] | undefined }[]
}

/** The tenants for which a reader has a role or a higher one. It is empty if they have it for none. */
export function reachOf({ grants }: Reader, needed: Role): Tenants {
  const enough = grants.filter(({ role }) => covers(role, needed))
  if (enough.some(({ tenants }) => tenants === undefined)) return null
  return [...new Set(enough.flatMap(({ tenants }) => tenants ?? []))].sort()
}

/** The highest role that a reader has for all of these tenants. */
export function roleFor(reader: Reader, tenants: Tenants): Role | undefined {
  return ROLES.findLast((role) => {
    const reach = reachOf(reader, role)
    return reach === null || (tenants !== null && tenants.length > 0 && tenants.every((one) => reach.includes(one)))
  })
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
  return { name: name.slice(0, MAX_NAME_LENGTH), grants: own }
}

export function holderOf(offered: string | undefined, access: AccessConfig | undefined): Reader | undefined {
  const grants = access?.grants.filter(({ token }) => token !== undefined && tokenMatcher([token])(offered)) ?? []
  return grants[0] && { name: grants[0].name ?? '', grants }
}
