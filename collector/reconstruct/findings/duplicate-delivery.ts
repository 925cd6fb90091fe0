import { instanceOf, type HopDraft, type Route } from '../model/draft.ts'
import { isRepeatElsewhere } from '../stages/repeats.ts'
import { countAttempts } from '../stages/attempts.ts'
import type { Finder } from './finder.ts'
import { because, causeIn, nameFor, theMessage } from './wording.ts'

export const duplicateDelivery: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) {
      const text = describe(route, hop)
      if (text !== null) add('note', route, hop.handler, text)
    }
  }
}

export function cameTwice(route: Route): boolean {
  return route.hops.some((hop) => describe(route, hop) !== null)
}

function describe(route: Route, hop: HopDraft): string | null {
  return hop.kind === 'receive' ? describeReceipts(route, hop) : describeHandOuts(route, hop)
}

function describeHandOuts(route: Route, { handler, entries }: HopDraft): string | null {
  if (entries.length < 3) return null
  const handedOut = entries.filter(({ reading }) => reading.queued && reading.handover === 'written').length
  const pickedUp = entries.filter(({ reading }) => reading.handover === 'picked-up').length
  const times = Math.max(handedOut, pickedUp)
  return times > 1 ? `${nameFor(handler)} handed ${theMessage(route)} out of its queue ${times} times.` : null
}

function describeReceipts(route: Route, hop: HopDraft): string | null {
  const isElsewhere = isRepeatElsewhere(route, hop)
  if (hop.entries.length < 2 && !isElsewhere && hop.excuse === null) return null
  const [who, what] = [nameFor(hop.handler), theMessage(route)]
  const failure = hop.failedRepeat ?? (hop.outcome === 'ERR' ? hop.decidedBy : null)
  const cause = failure?.report.outcome === 'ERR' ? causeIn(failure.report.text) : ''

  if (hop.excuse === 'already-removed')
    return because(`Two pickups overlapped, so ${who} was asked to remove a message that had left its queue`, cause)
  if (isElsewhere) {
    const first = nameFor(route.receipt?.handler ?? '')
    return because(`${first} got ${what}, and ${who} got it again${hop.excuse ? ' and refused the repeat' : ''}`, cause)
  }
  const instances = [...new Set(hop.entries.map(instanceOf))].filter((instance) => instance !== null)
  const where = instances.length > 1 ? ` on the replicas ${instances.slice(0, 3).map(nameFor).join(' and ')}` : ''
  if (hop.failedRepeat) {
    const ending = failure?.report.outcome === 'ERR' ? 'refused the repeat' : 'did not finish the repeat'
    return because(`${who} handled ${what}, got it again, and ${ending}${where && `,${where}`}`, cause)
  }
  const { tries, failures } = countAttempts(hop)
  // Handling it again after a failure is a retry.
  const times = Math.max(instances.length, hop.outcome === 'OK' ? tries - failures : tries)
  return times > 1 ? `${who} handled ${what} ${times} times${where}.` : null
}
