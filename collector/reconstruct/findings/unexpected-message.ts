import type { Misfit } from '../../../protocol/catalogue/turn.ts'
import type { Route } from '../model/draft.ts'
import { cameTwice } from './duplicate-delivery.ts'
import type { Finder } from './finder.ts'
import { nameFor, quote, theMessage } from './wording.ts'

export const unexpectedMessage: Finder = ({ routes, conversation: { run } }, add) => {
  if (!run?.misfits) return
  // A recipient that gets a message twice may answer it twice.
  const answered = routes.flatMap(({ turn }) => (turn?.answers && cameTwice(turn.answers.move) ? [turn] : []))
  for (const route of routes) {
    const misfit = route.turn?.misfit
    if (!misfit) continue
    const handler = route.from ?? route.to ?? route.lastRelay
    const verb = route.from !== null ? 'sent' : route.to !== null ? 'received' : 'forwarded'
    const did = `${nameFor(handler ?? '')} ${verb} ${theMessage(route)}`
    const repeated = misfit.why === 'order' && answered.find(({ step }) => step === run.stepOf(route))?.answers?.move
    if (repeated) add('note', route, handler, `${did} again, since ${theMessage(repeated)} came twice.`)
    else add('fault', route, handler, `${did}, ${explain(misfit, route, run.protocol.definition.name)}.`)
  }
}

function explain(misfit: Misfit, { type }: Route, protocol: string): string {
  switch (misfit.why) {
    case 'foreign':
      return `whose type ${quote(type ?? '')} is no part of this thread's ${protocol}`
    case 'unknown':
      return `and ${protocol} has no such message`
    case 'abandoned':
      return `though a problem report had ended ${protocol}`
    case 'role':
      return `which in ${protocol} only the ${misfit.role} may send`
    case 'order':
      return `which ${protocol} does not allow after the ${misfit.after}`
  }
}
