import type { Context } from 'hono'
import { MINUTE_MS } from '../../base/clock.ts'
import type { NewAuditEntry } from '../../base/engine/audit-entry.ts'
import type { Reader } from './grants.ts'

type Action = NewAuditEntry['action']
type Deed = Omit<NewAuditEntry, 'user'>

/** What each request is, by its method and path. The pattern's group is the target. */
const ACTIONS: [request: RegExp, action: Action][] = [
  [/^GET \/api\/threads\/([^/]+)(?:\/reports)?$/, 'open-thread'],
  [/^GET \/jaeger\/api\/(?:v3\/)?traces\/([^/]+)$/, 'open-thread'],
  [/^GET \/api\/history$/, 'open-history'],
  [/^GET \/api\/(?:export|threads\.csv)$/, 'export'],
  [/^GET \/(?:api\/(?:threads|histogram)|jaeger\/api\/(?:v3\/)?(?:traces|trace-summaries))$/, 'search'],
  [/^POST \/api\/import$/, 'import'],
  [/^POST \/api\/alerts\/([^/]+)\/acknowledgement$/, 'acknowledge'],
  [/^DELETE \/api\/alerts\/([^/]+)\/acknowledgement$/, 'unacknowledge'],
  [/^POST \/api\/silences$/, 'silence'],
  [/^DELETE \/api\/silences\/([^/]+)$/, 'end-silence'],
  [/^POST \/api\/problems\/([^/]+)\/resolution$/, 'resolve'],
  [/^DELETE \/api\/problems\/([^/]+)\/resolution$/, 'reopen'],
]
/** The parameters that can name a person or their thread. */
const PERSONAL = /^(q|id|connection|tags?|traceID|query\.attributes.*)$/
const MAX_TARGET_LENGTH = 2048
/** Strangers can send any number of requests, so only this many of their refusals are kept each minute. */
const MAX_UNKNOWN_REFUSALS = 60

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

async function deedOf(c: Context): Promise<Deed | undefined> {
  const request = `${c.req.method === 'HEAD' ? 'GET' : c.req.method} ${c.req.path}`
  const [pattern, action] = ACTIONS.find(([one]) => one.test(request)) ?? []
  if (!pattern || !action) return undefined
  if (action === 'silence') return { action, target: ((await c.res.clone().json()) as { id: string }).id, ids: [] }

  const query = [...new URL(c.req.url).searchParams].filter(([, value]) => value !== '')
  const personal = query.filter(([name]) => PERSONAL.test(name))
  const inPath = pattern.exec(request)?.[1]
  if (inPath !== undefined) {
    const id = (action === 'open-thread' && c.req.query('id')) || decoded(inPath)
    return { action, target: id, ids: [id] }
  }
  if (action === 'search' && !personal.length) return undefined
  const shown = action === 'search' ? personal : query
  // Jaeger's clients send tags as JSON, or as `name=value`.
  const ids = shown.flatMap(([, value]) => [value.trim(), ...value.split(/["=]/)]).filter(Boolean)
  return { action, target: shown.map(([name, value]) => `${name}=${value}`).join('&') || 'all', ids: [...new Set(ids)] }
}

/** Decides which requests go into the audit log. Each is stored before its answer is sent. */
export class Auditing {
  readonly #record: (entry: NewAuditEntry) => Promise<void>
  /** A page reads the same thing again and again, which is one entry a minute. */
  readonly #recent = new Map<string, Promise<void>>()
  #recentFromMs = 0
  #unknownRefusals = 0

  constructor(record: (entry: NewAuditEntry) => Promise<void>) {
    this.#record = record
  }

  async noteAnswer(c: Context, { name }: Reader): Promise<void> {
    const isRead = c.req.method === 'GET' || c.req.method === 'HEAD'
    // Where anyone may read, there is nobody to name.
    const deed = c.res.ok && (name !== null || !isRead) ? await deedOf(c) : undefined
    if (deed) await this.#add({ ...deed, user: name ?? 'anonymous' }, isRead && deed.action !== 'export')
  }

  async noteRefusal(c: Context, name: string | null): Promise<void> {
    this.#startMinute()
    if (name === null && ++this.#unknownRefusals > MAX_UNKNOWN_REFUSALS) return
    const ids = c.req.path.split('/').map(decoded).filter(Boolean)
    await this.#add(
      { user: name ?? 'anonymous', action: 'refused', target: `${c.req.method} ${c.req.path}`, ids },
      true,
    )
  }

  #add(whole: NewAuditEntry, isRepeated: boolean): Promise<void> {
    const entry = { ...whole, target: whole.target.slice(0, MAX_TARGET_LENGTH).toWellFormed() }
    if (!isRepeated) return this.#record(entry)
    this.#startMinute()
    const key = JSON.stringify([entry.user, entry.action, entry.target])
    const recording = this.#recent.get(key) ?? this.#record(entry)
    this.#recent.set(key, recording)
    return recording
  }

  #startMinute(): void {
    if (performance.now() - this.#recentFromMs < MINUTE_MS) return
    this.#recentFromMs = performance.now()
    this.#recent.clear()
    this.#unknownRefusals = 0
  }
}
