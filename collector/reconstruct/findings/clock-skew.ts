import type { Precedence, Skew } from '../stages/clocks.ts'
import type { Finder } from './finder.ts'
import { lengthOfTime, nameFor, theMessage } from './wording.ts'

export const clockSkew: Finder = ({ skew, routes }, add) => {
  if (skew === null) return
  const worst = new Map<string | null, Precedence>()
  for (const breach of skew.breaches) {
    for (const clock of [null, skew.clockOf(breach.before), skew.clockOf(breach.after)]) {
      if (breach.breachMs > (worst.get(clock)?.breachMs ?? 0)) worst.set(clock, breach)
    }
  }

  const overall = worst.get(null)
  if (!skew.mended && overall) {
    const text = `A clock may have jumped, since no fixed offset mends every time: ${describe(overall, skew)}.`
    add('note', overall.route, overall.after.handler, text)
  }
  const handlers = new Map(routes.flatMap(({ hops }) => hops.map((hop) => [skew.clockOf(hop), hop.handler])))
  for (const [clock, offsetMs] of skew.offsets) {
    const breach = worst.get(clock) ?? overall
    if (!breach) continue
    // Reports show only how clocks differ, not which of them is right.
    const other = [breach.before, breach.after].find((hop) => hop.offsetMs === 0)
    const direction = offsetMs > 0 ? 'behind' : 'ahead of'
    const offset = `${lengthOfTime(Math.abs(offsetMs))} ${direction} ${other ? `${nameFor(skew.clockOf(other))}'s` : 'the others'}`
    const text = `${nameFor(clock)}'s clock seems to be ${offset}: ${describe(breach, skew)}.`
    add('note', breach.route, handlers.get(clock) ?? null, text)
  }
}

function describe({ before, after, route, breachMs }: Precedence, { clockOf }: Skew): string {
  const cause = after === route.firstTimed ? 'had the message that led to it' : 'passed it on'
  const early = `${lengthOfTime(breachMs)} before ${nameFor(clockOf(before))} ${cause}`
  return `as reported, ${nameFor(clockOf(after))} had ${theMessage(route)} ${early}`
}
