import { hash } from 'node:crypto'
import { remember } from '../../../protocol/remember.ts'

/** Stands in for an id, where it matters only which reports share it. */
export function pseudonymOf(id: string): string {
  return `~${hash('sha256', id).slice(0, 16)}`
}

const shortened = remember((id) => ({ text: pseudonymOf(id).slice(0, 7) }))

/** As `pseudonymOf`, for a tenant or a replica, which people get to see beside a name. */
export function shortPseudonymOf(id: string): string {
  return shortened(id).text
}
