import { defaultInstance } from './instance.ts'
import { readTags, VALID_TAGS, type TagFacts, type Tags } from './tags.ts'

/** What a `decorate` rule may look at. */
export interface MessageFacts {
  id: string
  type: string
  /** The family in the type URI, such as `issue-credential`. */
  protocol: string | undefined
  threadId: string
  parentThreadId: string | undefined
}

export interface Refusal {
  /** The target as the peer wrote it. Treat it as a stranger's text. */
  target: string
  messageId: string
  handler: string
}

/** The part of a nodemailer transport that `mailto:` targets need. */
export interface MailTransport {
  sendMail(mail: { to: string; subject: string; text: string }): Promise<unknown>
}

export interface TracerLogger {
  info(line: string): void
  warn(line: string): void
}

export interface TracerOptions {
  /** The agent's name in reports. */
  handler: string
  /** Which process of the agent reports. By default the host's name and a random suffix. It goes to `target` alone. */
  instance?: string
  /** The version of your deployment, such as `2.4.0` or a commit. It goes to `target` alone. */
  release?: string
  /** The organisation that this agent works for, where it has no tenants of its own. It goes to `target` alone. */
  tenant?: string
  /** What your own wallet says in a problem report when a person declines, beside the phrases of Bifold and Credo. */
  declinePhrases?: readonly string[]
  /** Your own collector. Always allowed. */
  target?: string
  /** The ingest token. Sent to `target` alone. */
  token?: string
  /** What decorators name, if not `target`. Reports asked for there go to `target`. */
  publicTarget?: string
  /**
   * The threads to trace: all, those of the named protocols, or those that a function picks. The agent asks for tracing
   * on what it sends, and reports what it receives to `target`, whoever starts the thread.
   */
  decorate?: 'none' | 'all' | readonly string[] | ((message: MessageFacts) => boolean)
  /**
   * `true` reports every message and forward to `target`, and changes nothing on the wire. `false` keeps `decorate` from
   * reporting a peer's thread until this agent sends on it.
   */
  reportAll?: boolean
  /** Protocols that `decorate` and `reportAll` pass over. */
  exclude?: readonly string[]
  /** The share of threads that `decorate` and `reportAll` pick, from 0 to 1. Every agent picks the same ones. */
  sampleRate?: number
  /** Other targets that peers may ask for. */
  allow?: readonly string[]
  /** Targets whose certificate is not checked. Node only. */
  skipTlsVerify?: readonly string[]
  /** Add attachment formats, supplement types, the goal code and a problem report's code. */
  details?: boolean
  /**
   * Names and values of your own to find threads by, or a function that gives them for a message. They go to `target`
   * alone. The function can't be async.
   *
   * @example
   * tags: ({ threadId }) => ({ region: 'eu', ticket: ticketsByThread.get(threadId) })
   */
  tags?: Tags | ((message: TagFacts) => Tags | undefined)
  /** `true` reports an error's class and not its text; a function rewrites the text. */
  redactErrors?: boolean | ((cause: string) => string)
  /** Reports in one request to `target`. With 1, the body is a bare report. */
  batchSize?: number
  /** How long a batch waits to fill. */
  flushIntervalMs?: number
  /** How many reports may wait, over all targets. */
  maxQueueSize?: number
  /** How long one request or mail may take. */
  timeoutMs?: number
  /** How long a report is tried before it is dropped. */
  retryForMs?: number
  /** How long `shutdown` waits for the queue. */
  shutdownTimeoutMs?: number
  /** How many traced threads are remembered. */
  maxThreads?: number
  /** The transport that `mailto:` targets need. */
  mail?: MailTransport
  /** Takes the `log` target's reports and the tracer's warnings. */
  logger?: TracerLogger
  /** Called for each request whose target is not allowed. */
  onRefusal?: (refusal: Refusal) => void
  /** Posts reports. It must honour `redirect: 'manual'`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>
  /** The clock, in milliseconds since the epoch. */
  now?: () => number
}

type Optional = 'release' | 'tenant' | 'target' | 'token' | 'publicTarget' | 'reportAll' | 'tags' | 'mail' | 'onRefusal'
export type Settings = Required<Omit<TracerOptions, Optional>> & Pick<TracerOptions, Optional>

const DEFAULTS: Omit<Settings, 'handler' | 'instance'> = {
  decorate: 'none',
  exclude: [],
  declinePhrases: [],
  sampleRate: 1,
  allow: [],
  skipTlsVerify: [],
  details: false,
  redactErrors: false,
  batchSize: 500,
  flushIntervalMs: 500,
  maxQueueSize: 10_000,
  timeoutMs: 5000,
  retryForMs: 3_600_000,
  shutdownTimeoutMs: 2000,
  maxThreads: 10_000,
  logger: console,
  fetch: (url, init) => fetch(url, init),
  now: () => Date.now(),
}

type Check = [expected: string, holds: (value: unknown) => boolean]

const isFunction = (value: unknown): boolean => typeof value === 'function'
const isText = (value: unknown): boolean => typeof value === 'string' && value.trim() !== ''
const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every(isText)
const text: Check = ['a non-empty string', isText]
const textList: Check = ['a list of strings', isTextList]
const flag: Check = ['true or false', (value) => typeof value === 'boolean']
const callback: Check = ['a function', isFunction]
const wholeFrom = (least: number): Check => [
  `a whole number from ${least} to 2147483647`,
  (value) => Number.isInteger(value) && Number(value) >= least && Number(value) < 2 ** 31,
]
const objectWith = (...methods: string[]): Check => [
  `an object with ${methods.join(' and ')}`,
  (value) => methods.every((method) => isFunction(Object(value)[method])),
]

const CHECKS: Record<keyof TracerOptions, Check> = {
  handler: text,
  instance: text,
  release: text,
  tenant: text,
  declinePhrases: textList,
  target: text,
  token: ['printable ASCII without spaces', (value) => typeof value === 'string' && /^[!-~]+$/.test(value)],
  publicTarget: text,
  decorate: [
    "'none', 'all', a list of protocol names or a function",
    (value) => value === 'none' || value === 'all' || isTextList(value) || isFunction(value),
  ],
  reportAll: flag,
  exclude: textList,
  sampleRate: ['a number from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1],
  allow: textList,
  skipTlsVerify: textList,
  details: flag,
  tags: [
    `a function that is not async, or ${VALID_TAGS}`,
    (value) => (isFunction(value) ? Object(value)[Symbol.toStringTag] === undefined : readTags(value).isValid),
  ],
  redactErrors: ['true, false or a function', (value) => typeof value === 'boolean' || isFunction(value)],
  batchSize: wholeFrom(1),
  flushIntervalMs: wholeFrom(0),
  maxQueueSize: wholeFrom(1),
  timeoutMs: wholeFrom(1),
  retryForMs: wholeFrom(0),
  shutdownTimeoutMs: wholeFrom(0),
  maxThreads: wholeFrom(1),
  mail: objectWith('sendMail'),
  logger: objectWith('info', 'warn'),
  onRefusal: callback,
  fetch: callback,
  now: callback,
}

/** The error never repeats the option's value, which may be a secret. */
export function optionError(name: string, problem: string): Error {
  return new Error(`didtrace: the option "${name}" ${problem}.`)
}

export function readOptions(options: TracerOptions): Settings {
  const given = Object.entries({ ...options }).filter(([, value]) => value !== undefined)
  for (const [name, value] of given) {
    if (!Object.hasOwn(CHECKS, name)) throw optionError(name, `is unknown; there are ${Object.keys(CHECKS).join(', ')}`)
    const [expected, holds] = CHECKS[name as keyof TracerOptions]
    if (!holds(value)) throw optionError(name, `must be ${expected}`)
  }
  const settings = { ...DEFAULTS, instance: defaultInstance(), ...Object.fromEntries(given) } as Settings
  if (settings.handler === undefined) throw optionError('handler', 'is required: it names this agent in reports')
  const { target, token, publicTarget, decorate, reportAll, tags } = settings
  const dependent = Object.entries({ token, publicTarget, reportAll, tags, decorate: decorate !== 'none' }).find(
    ([, isSet]) => isSet,
  )
  if (!target && dependent) throw optionError(dependent[0], 'needs "target", the URL of your collector')
  return settings
}
