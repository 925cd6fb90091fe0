import { countAttempts } from './attempts.ts'
import type { Finder } from './finder.ts'
import { because, causeIn, nameFor, theMessage } from './wording.ts'

export const duplicateDelivery: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.kind !== 'receive' || hop.entries.length < 2) continue
      const [who, what] = [nameFor(hop.handler), theMessage(route)]
      if (hop.failedRepeat) {
        const { outcome, text } = hop.failedRepeat.report
        const ending = outcome === 'ERR' ? 'refused the repeat' : 'did not finish the repeat'
        const sentence = `${who} handled ${what}, got it again, and ${ending}`
        add('note', route, hop.handler, because(sentence, outcome === 'ERR' ? causeIn(text) : ''))
        continue
      }
      const { tries, failures } = countAttempts(hop)
      // Handling it again after a failure is a retry.
      const times = hop.outcome === 'OK' ? tries - failures : tries
      if (times > 1) add('note', route, hop.handler, `${who} handled ${what} ${times} times.`)
    }
  }
}
