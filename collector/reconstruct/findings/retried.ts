import { countAttempts } from '../stages/attempts.ts'
import type { Finder } from './finder.ts'
import { because, causeIn, nameFor, quote, theMessage } from './wording.ts'

const DID = { send: 'sent', forward: 'forwarded', receive: 'handled' }

export const retried: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.entries.length < 2 || hop.failedRepeat) continue
      const { tries, failures } = countAttempts(hop)
      const recovered = failures > 0 && hop.outcome === 'OK'
      if (!recovered && (tries < 2 || hop.kind === 'receive')) continue

      const [who, what] = [nameFor(hop.handler), theMessage(route)]
      const failure = hop.entries.findLast(({ reading }) => reading.outcome === 'ERR' || reading.retrying)
      const where = hop.endpoint === null ? '' : ` to ${quote(hop.endpoint)}`
      let text = `${who} ${failure ? `tried to ${hop.kind}` : DID[hop.kind]} ${what}${where} ${tries} times.`
      if (recovered) {
        const failed = failures === 1 ? 'a failure' : `${failures} failures`
        text = because(`${who} ${DID[hop.kind]} ${what} after ${failed}`, causeIn(failure?.report.text ?? ''))
      } else if (hop.decidedBy?.reading.phase && !route.arrived) {
        text = `${who} tried to send ${what}${where} ${tries} times, which is all that ACA-Py shows of a failing delivery.`
      }
      add(recovered || hop.movedOn ? 'note' : 'fault', route, hop.handler, text)
    }
  }
}
