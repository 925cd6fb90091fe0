import type { Session } from '../../../collector/http/access/session-routes.ts'

interface Known extends Pick<Session, 'user' | 'role' | 'tenants' | 'hasReadToken'> {
  /** The one of the reader's own tenants that they have switched to. Every link and request carries it. */
  tenant?: string | undefined
  state: 'unknown' | 'open' | 'signed-in' | 'signed-out' | 'no-grant'
}

/** Any answer of 401 sets `signed-out`, which brings up the sign-in page at the same address. */
export const session = $state<Known>({ state: 'unknown' })

export function adoptSession({ required, signedIn, user, role, tenants, hasReadToken }: Session): void {
  const state = !required ? 'open' : signedIn ? 'signed-in' : user ? 'no-grant' : 'signed-out'
  Object.assign(session, { state, user, role, tenants, hasReadToken })
}

/** Whether the reader may acknowledge, silence, resolve and import. */
export function mayOperate(): boolean {
  return session.role !== 'viewer'
}
