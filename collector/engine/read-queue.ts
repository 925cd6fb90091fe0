import { HTTPException } from 'hono/http-exception'

interface Waiter {
  read(): Promise<Response>
  answer(response: Promise<Response>): void
}

/** Twice the connections of the `reads` pool, so that those have work while answers are being made. */
const PLACES = 6
/** A read that takes longer gives up its place, so that a few slow ones don't hold up all the rest. */
const PLACE_MS = 1000

/**
 * Lets a few reads run at a time. The others wait here and not for a connection, where they could not be taken back.
 *
 * Equal reads that wait share one run. They never share a run that began before they came, since its answer might lack
 * what their client has just written.
 */
export class ReadQueue {
  /** By key, in the order in which they came. */
  readonly #waiting = new Map<string, Set<Waiter>>()
  readonly #running = new Set<string>()
  #takenPlaces = 0

  /** If `signal` aborts before the read has begun, it never runs. */
  run(key: string, signal: AbortSignal, read: () => Promise<Response>): Promise<Response> {
    return new Promise((answer, refuse) => {
      const waiter = { read, answer }
      const leave = (): void => {
        const waiters = this.#waiting.get(key)
        if (!waiters?.delete(waiter)) return
        if (!waiters.size) this.#waiting.delete(key)
        refuse(new HTTPException(503, { message: 'The request was given up before it was answered.' }))
      }
      this.#waiting.set(key, (this.#waiting.get(key) ?? new Set()).add(waiter))
      if (signal.aborted) return leave()
      signal.addEventListener('abort', leave, { once: true })
      this.#startWaiting()
    })
  }

  #startWaiting(): void {
    for (const [key, waiters] of this.#waiting) {
      if (this.#takenPlaces >= PLACES) return
      if (!this.#running.has(key)) void this.#start(key, [...waiters] as [Waiter, ...Waiter[]])
    }
  }

  async #start(key: string, waiters: [Waiter, ...Waiter[]]): Promise<void> {
    this.#waiting.delete(key)
    this.#running.add(key)
    const givePlaceUp = this.#takePlace()
    const response = waiters[0].read()
    const copy = waiters.length > 1 ? copier(response) : () => response
    for (const { answer } of waiters) answer(copy())
    await Promise.allSettled([response])
    this.#running.delete(key)
    givePlaceUp()
  }

  #takePlace(): () => void {
    let isHeld = true
    const giveUp = (): void => {
      if (isHeld) this.#takenPlaces--
      isHeld = false
      clearTimeout(timer)
      this.#startWaiting()
    }
    const timer = setTimeout(giveUp, PLACE_MS)
    this.#takenPlaces++
    return giveUp
  }
}

/** A body can be read only once, so each client gets a response of its own. */
function copier(answered: Promise<Response>): () => Promise<Response> {
  const body = answered.then((response) => response.arrayBuffer())
  return async () => {
    const [bytes, { status, headers }] = await Promise.all([body, answered])
    return new Response(bytes, { status, headers: new Headers(headers) })
  }
}
