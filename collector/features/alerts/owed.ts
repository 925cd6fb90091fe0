import { isDeepStrictEqual } from 'node:util'
import type { Channel } from './channels/channel.ts'
import { isUnsent, type AlertRecord } from './model/alert-record.ts'
import type { Delivery } from './model/schemas.ts'

/** What a channel is to be told next of one alert. */
export interface Owed {
  alert: AlertRecord
  /** The delivery that is sent. */
  lead: Delivery
  /** The deliveries that are done once it is taken: itself, and any that it makes out of date. */
  deliveries: Delivery[]
}

/** A channel whose news of an alert's end has waited this long is behind. */
const BEHIND_MS = 10_000

/** A program is owed each alert's oldest unsent delivery, and people only its latest. */
export function owedTo(name: string, readers: Channel['readers'], alerts: AlertRecord[]): Owed[] {
  return alerts.flatMap((alert) => {
    const unsent = alert.deliveries.filter((delivery) => delivery.channel === name && isUnsent(delivery))
    const deliveries = readers === 'people' ? unsent : unsent.slice(0, 1)
    const lead = deliveries.at(-1)
    return lead ? [{ alert, lead, deliveries }] : []
  })
}

function hasEnded({ lead }: Owed): boolean {
  return lead.reason === 'resolved'
}

/** The one tried least, so that one which always fails holds up no other. Among equals, what still fires goes first. */
export function firstOf(due: Owed[]): Owed | undefined {
  return due.toSorted((a, b) => a.lead.attempts - b.lead.attempts || Number(hasEnded(a)) - Number(hasEnded(b)))[0]
}

/** The ended alerts to tell of in one message with `first`, if there are several and the channel is behind. */
export function digestWith(first: Owed, due: Owed[], nowMs: number): Owed[] | undefined {
  const ended = due.filter((one) => hasEnded(one) && isDeepStrictEqual(one.lead.takenBy, first.lead.takenBy))
  const isBehind = ended.some(
    ({ lead, deliveries }) =>
      deliveries.length > 1 || lead.attempts > 0 || nowMs - Date.parse(lead.createdAt) >= BEHIND_MS,
  )
  return hasEnded(first) && ended.length > 1 && isBehind ? ended : undefined
}
