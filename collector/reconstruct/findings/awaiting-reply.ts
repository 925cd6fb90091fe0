import type { AgentRecord } from '../model/thread.ts'
import { hasFailed } from '../stages/errors.ts'
import { waitsForController } from '../stages/record-states.ts'
import { isKeptBy } from '../stages/records.ts'
import type { Finder } from './finder.ts'
import { capitalize, nameFor, oneOf, quote, theMessage } from './wording.ts'

export const awaitingReply: Finder = ({ conversation: { debts, records, routes } }, add) => {
  for (const { after, seat, names } of debts) {
    if (!after.arrived || (after.receipt && hasFailed(after.receipt))) continue
    const isRecipient = seat === null || seat === after.turn?.recipient
    const handler = (isRecipient ? after.to : null) ?? seat?.handler ?? null
    const debtor = handler === null ? `the ${seat?.role ?? 'other party'}` : nameFor(handler)
    const who = seat !== after.turn?.sender ? `reached ${debtor}, who` : `arrived, and ${debtor}`
    const role = seat && handler !== null ? ` as ${seat.role}` : ''
    const reached = `${capitalize(theMessage(after))} ${who}${role}`
    const record = records.findLast((each) => isKeptBy(each, handler) && each.state !== null)
    const isUnchecked = after.turn?.step?.name === 'presentation' && record?.verified === null
    const owes = isUnchecked ? 'has not verified it' : `owes ${oneOf(names)}`
    add('fault', after, handler, `${reached} ${owes}.${record ? stateOf(record) : ''}`, {
      ...(record && waitsForController(record) && { hint: hintFor(record) }),
    })
  }

  // Credo verifies a presentation as it comes, and leaves the ack to the application.
  const last = routes.at(-1)
  for (const record of debts.length === 0 && last?.turn?.step?.name === 'presentation' ? records : []) {
    if (!record.verified || !waitsForController(record)) continue
    const text = `${nameFor(record.handler)} verified the presentation, and has not acknowledged it.${stateOf(record)}`
    add('note', last ?? null, record.handler, text)
  }
}

function stateOf(record: AgentRecord): string {
  const waits = waitsForController(record) ? ', so it waits for its controller' : ''
  return ` Its record is ${quote(record.state ?? '')}${waits}.`
}

function hintFor({ handler, id }: AgentRecord): string {
  const record = id === null ? 'the record' : `record ${quote(id)}`
  return `Check why the controller or application of ${nameFor(handler)} has not acted on ${record}.`
}
