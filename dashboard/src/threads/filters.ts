import { session } from '../api/session.svelte.ts'
import { address } from '../shell/address.svelte.ts'
import { href, type Parameters } from '../shell/href.ts'

/** Whoever asks for one of these wants every thread that has it, routine or not. */
const POINTED = ['q', 'connection', 'endpoint', 'protocol', 'fromHandler', 'problem', 'tag', 'importedSince']
const NAMES = [
  ...POINTED,
  'status',
  'result',
  'tenant',
  'release',
  'handler',
  'minDurationMs',
  'kind',
  'imported',
  'stoppedAt',
  'linked',
]

/** Whether untroubled pickup and mediation threads are listed. */
export function showsRoutine(): boolean {
  const { routine } = address.parameters
  return routine ? routine === 'shown' : POINTED.some((name) => address.parameters[name])
}

/** The filters in the address, but for the time. They have the names that `/api/threads` gives them. */
export function chosenFilters(): Parameters {
  return {
    ...Object.fromEntries(NAMES.map((name) => [name, address.parameters[name]])),
    by: address.parameters.by,
    routine: showsRoutine() ? null : 'hidden',
  }
}

/** The tenant that a reader has switched to is no filter that they could clear. */
export function isChosen(name: string): boolean {
  return Boolean(address.parameters[name]) && !(name === 'tenant' && session.tenant)
}

export function isFiltered(except?: string): boolean {
  return [...NAMES, 'range', 'from', 'to', 'cursor'].some((name) => name !== except && isChosen(name))
}

/** The list with no filter. Its order is none. */
export function clearedHref(): string {
  return href('/', { sort: address.parameters.sort })
}
