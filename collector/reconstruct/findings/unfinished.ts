import type { HopDraft, Route } from '../model/draft.ts'
import { isUnfinished } from '../stages/status.ts'
import type { Finder } from './finder.ts'
import { because, capitalize, causeIn, nameFor, theMessage } from './wording.ts'

const DOING = { send: 'sending', forward: 'forwarding', receive: 'handling' }

export const unfinished: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) if (isUnfinished(hop)) add('fault', route, hop.handler, describe(route, hop))
  }
}

function describe(route: Route, { kind, handler, decidedBy }: HopDraft): string {
  const { reading, report } = decidedBy ?? {}
  if (reading?.queued && kind !== 'receive') {
    return `${capitalize(theMessage(route))} is queued at ${nameFor(handler)}, and nothing shows that it was picked up.`
  }
  const started = `${nameFor(handler)} started ${DOING[kind]} ${theMessage(route)} and has not reported finishing`
  if (reading?.direction === 'receive') return `${started}, which is all that ACA-Py shows when a handler throws.`
  return because(started, reading?.opensAttempt ? '' : causeIn(report?.text ?? ''))
}
