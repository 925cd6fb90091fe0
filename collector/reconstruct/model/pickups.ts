// A recipient's pickups are threads of their own, and what they show of its queue bears on every message that waits there.
// So a thread gives *pickup events*, and one with a waiting message asks *questions* of all threads' events.

/**
 * - `empty`: the recipient asked, and the queue held nothing for it.
 * - `live`: it asked one process for live delivery (`detail` is `on`), or that ended.
 * - `recipient`: it is the handler in `detail`, which reports too.
 * - `asked`, `delivery` and `receipt`: the steps of a pickup. They stand in where a handler does not name its queue's ids.
 */
export type PickupKind = 'empty' | 'live' | 'recipient' | 'asked' | 'delivery' | 'receipt'

export interface PickupEvent {
  /** Its kind and its connection. */
  topic: string
  atMs: number
  /** The handler that holds the queue. */
  handler: string
  instance: string | null
  detail: string
}

/** Asks for the event of a topic that is nearest to a time, on one side of it. An event at that very time is before it. */
export interface PickupQuestion {
  topic: string
  atMs: number
  side: 'before' | 'after'
}

export type PickupAnswers = (question: PickupQuestion) => PickupEvent | undefined

/** A question that a thread's meaning rests on. Only a new event from `fromMs` to `toMs` can change its answer. */
export interface AskedQuestion extends PickupQuestion {
  fromMs: number
  toMs: number
}

/** What became of a message that its own thread leaves in a queue. */
export interface QueueFate {
  /** The kinds that begin with `seems` rest on times alone. */
  kind: 'waiting' | 'live-elsewhere' | 'unacknowledged' | 'lost' | 'seems-lost' | 'seems-picked-up'
  /** The event that shows it. For `waiting`, the one that names the recipient. */
  event?: PickupEvent | undefined
}
