import { once } from 'node:events'
import { WebSocket } from 'ws'

const EVENT_LIMIT_MS = 50_000

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at whatever came
export type Json = any

/** One wallet's side of ACA-Py's admin API. */
export interface Admin {
  label: string
  /** Throws unless the answer is a success. */
  call(method: 'GET' | 'POST' | 'DELETE', path: string, body?: object, headers?: Record<string, string>): Promise<Json>
  /** The first event on this topic, past or future, whose payload has these fields. */
  saw(topic: string, fields: Record<string, unknown>): Promise<Json>
  /** Forgets past events, so that a long run does not slow `saw`. */
  forgetEvents(): void
  /** Makes a wallet in a multitenant agent. */
  addTenant(label: string, walletKey: string): Promise<Admin>
}

interface AdminEvent {
  topic: string
  wallet_id?: string
  payload?: Record<string, unknown>
}

/** Events come over the admin WebSocket, since webhooks would add reports of their own. */
export async function connectAdmin(label: string, url: string): Promise<Admin> {
  const events: AdminEvent[] = []
  const waiters = new Set<(event: AdminEvent) => void>()
  const socket = new WebSocket(`${url}/ws`)
  socket.on('message', (data: Buffer) => {
    const event = JSON.parse(data.toString()) as AdminEvent
    events.push(event)
    for (const waiter of waiters) waiter(event)
  })
  await once(socket, 'message')
  // Stopping the agent resets the socket.
  socket.on('error', () => undefined)

  function wallet(label: string, tenant?: { wallet_id: string; token: string }): Admin {
    const admin: Admin = {
      label,
      async call(method, path, body = {}, headers = {}) {
        const response = await fetch(url + path, {
          method,
          headers: {
            'content-type': 'application/json',
            ...headers,
            ...(tenant && { authorization: `Bearer ${tenant.token}` }),
          },
          body: method === 'POST' ? JSON.stringify(body) : undefined,
        })
        if (!response.ok) throw new Error(`${label}: ${path} answered ${response.status}: ${await response.text()}`)
        return response.json()
      },
      saw(topic, fields) {
        const matches = (event: AdminEvent): boolean =>
          event.topic === topic &&
          event.wallet_id === tenant?.wallet_id &&
          Object.entries(fields).every(([name, value]) => event.payload?.[name] === value)
        const past = events.find(matches)
        if (past) return Promise.resolve(past.payload)
        return new Promise((resolve, reject) => {
          const timer = setTimeout(() => {
            waiters.delete(waiter)
            reject(new Error(`${label} saw no ${topic} event with ${JSON.stringify(fields)}`))
          }, EVENT_LIMIT_MS)
          function waiter(event: AdminEvent): void {
            if (!matches(event)) return
            clearTimeout(timer)
            waiters.delete(waiter)
            resolve(event.payload)
          }
          waiters.add(waiter)
        })
      },
      forgetEvents() {
        events.length = 0
      },
      async addTenant(label, walletKey) {
        const made = await admin.call('POST', '/multitenancy/wallet', {
          label,
          wallet_name: label,
          wallet_type: 'askar',
          wallet_key: walletKey,
          wallet_key_derivation: 'RAW',
          wallet_dispatch_type: 'base',
        })
        return wallet(label, made)
      },
    }
    return admin
  }
  return wallet(label)
}
