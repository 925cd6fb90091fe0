import type { Precedence } from '../stages/clocks.ts'
import type { Finder } from './finder.ts'
import { lengthOfTime, nameFor, theMessage } from './wording.ts'

export const clockSkew: Finder = ({ skew }, add) => {
  if (skew === null) return
  const worst = new Map<string | null, Precedence>()
  for (const breach of skew.breaches) {
    for (const handler of [null, breach.before.handler, breach.after.handler]) {
      if (breach.breachMs > (worst.get(handler)?.breachMs ?? 0)) worst.set(handler, breach)
    }
  }

  const overall = worst.get(null)
  if (!skew.mended && overall) {
    const text = `A clock may have jumped, since no fixed offset mends every time: ${describe(overall)}.`
    add('note', overall.route, overall.after.handler, text)
  }
  for (const [handler, offsetMs] of skew.offsets) {
    const breach = worst.get(handler) ?? overall
    if (!breach) continue
    // Reports show only how clocks differ, not which of them is right.
    const other = [breach.before, breach.after].find((hop) => hop.offsetMs === 0)
    const direction = offsetMs > 0 ? 'behind' : 'ahead of'
    const offset = `${lengthOfTime(Math.abs(offsetMs))} ${direction} ${other ? `${nameFor(other.handler)}'s` : 'the others'}`
    add('note', breach.route, handler, `${nameFor(handler)}'s clock seems to be ${offset}: ${describe(breach)}.`)
  }
}

function describe({ before, after, route, breachMs }: Precedence): string {
  const cause = after === route.firstTimed ? 'had the message that led to it' : 'passed it on'
  const early = `${lengthOfTime(breachMs)} before ${nameFor(before.handler)} ${cause}`
  return `as reported, ${nameFor(after.handler)} had ${theMessage(route)} ${early}`
}
