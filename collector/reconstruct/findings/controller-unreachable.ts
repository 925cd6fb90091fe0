import type { Route } from '../model/draft.ts'
import { findWebhookFailures, type WebhookFailure } from '../stages/webhooks.ts'
import type { Finder } from './finder.ts'
import { because, causeIn, nameFor, quote } from './wording.ts'

const HINT = 'Check that the controller is running, and that it answers the agent’s --webhook-url with HTTP 2xx.'
const NO_TRANSPORT_HINT =
  'Start the agent with --outbound-transport http, which webhooks need even beside an external queue, and check that --webhook-url starts with http:// or https://.'
const NOT_QUEUED = /^could not be queued\b/
const NO_ANSWER = /^no answer\b/

export const controllerUnreachable: Finder = ({ routes, events, conversation }, add) => {
  for (const failure of findWebhookFailures(routes, events)) {
    const { handler, origin, outcome } = failure
    // A report with no thread stands alone, so nothing could show that a later try got through.
    const mayBeOver =
      outcome === 'retried'
        ? conversation.debts.length === 0
        : outcome === 'failing' && failure.last.report.threadId === null
    const isOver = outcome === 'delivered' || mayBeOver
    const isFault = !isOver && !hasSentSince(routes, failure)
    const hint = NOT_QUEUED.test(causeIn(failure.last.report.text)) ? NO_TRANSPORT_HINT : HINT
    const more = { ...(origin !== null && { endpoint: origin }), ...(isFault && { hint }) }
    add(isFault ? 'fault' : 'note', null, handler, describe(failure), more)
  }
}

/** The exchange went on, so the controller learnt of it after all, or was not needed. */
function hasSentSince(routes: Route[], { handler, last }: WebhookFailure): boolean {
  return routes.some(({ from, hops }) => from === handler && (hops[0]?.startMs ?? NaN) > (last.report.atMs ?? NaN))
}

function describe({ handler, origin, outcome, last }: WebhookFailure): string {
  const [agent, controller] = [nameFor(handler), `its controller${origin === null ? '' : ` at ${quote(origin)}`}`]
  if (last.reading.webhook) {
    const tried = outcome === 'dropped' ? 'five times, which is as often as ACA-Py tries' : 'again every 10 s'
    return `${agent} could not reach ${controller}: it sent a webhook ${tried}.`
  }
  const cause = causeIn(last.report.text).replace(/^will retry:? ?/i, '')
  if (outcome === 'delivered') return because(`${agent} reached ${controller} only after a webhook had failed`, cause)
  if (NO_ANSWER.test(cause)) return because(`${agent} sent a webhook to ${controller}, and still waits`, cause)
  const ending = outcome === 'dropped' ? 'dropped a webhook' : 'will try the webhook again'
  return because(`${agent} could not reach ${controller}, and ${ending}`, cause)
}
