import type { Hop, Result, SideEvent, Status } from '../../../collector/reconstruct/model/thread.ts'

/** Worst first, which is also the order from the bottom of a stacked bar. */
export const statuses: Status[] = ['error', 'stalled', 'unconfirmed', 'pending', 'ok']

export const statusLabels: Record<Status, string> = {
  error: 'Error',
  stalled: 'Stalled',
  unconfirmed: 'Unconfirmed',
  pending: 'Pending',
  ok: 'OK',
}

/** A person's "no" is no fault, and no success either. */
export function badgeOf({ status, result }: { status: Status; result: Result }): { tone: Status; label: string } {
  return result === 'declined'
    ? { tone: 'unconfirmed', label: 'Declined' }
    : { tone: status, label: statusLabels[status] }
}

/** An outcome borrows a status's colour and icon. */
export const outcomeTones: Record<Hop['outcome'], Status> = {
  OK: 'ok',
  ERR: 'error',
  PEND: 'stalled',
  UNKNOWN: 'unconfirmed',
}

/** A side event has a colour only if it failed or is to be tried again. */
export function eventTone({ outcome, text }: SideEvent): Status {
  // Stock ACA-Py reports the start of every webhook, and that is no delay.
  return outcome === 'OK' || (outcome === 'PEND' && /\.START\b/.test(text)) ? 'unconfirmed' : outcomeTones[outcome]
}

/** An error that later reports overrule is not drawn as a failure. */
export function hopTone({ outcome, errorRole }: Hop): Status {
  return errorRole === 'overruled' ? 'unconfirmed' : outcomeTones[outcome]
}
