import { Jobs } from '../../base/jobs.ts'
import type { AssembledThread } from '../../threads/assemble/assemble-tree.ts'
import type { FeatureContext } from '../feature.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog, readCursors } from './alert-log.ts'
import { AssemblyClock } from './assembly-clock.ts'
import type { Channel } from './channels/channel.ts'
import { expireControls } from './controls.ts'
import { forget, type Subject } from './forget.ts'
import { isMeasured, MeasureWatch } from './measure-watch.ts'
import type { AlertMetrics } from './metrics.ts'
import { Notifier } from './notifier.ts'
import { isWatched, Occurrences } from './occurrences.ts'
import { QuietSweep, type Cursor } from './quiet-sweep.ts'
import { compileThreadRules, type Occurrence, type ThreadRule } from './thread-rules.ts'

export interface EvaluatorOptions extends Omit<FeatureContext, 'metrics'> {
  channels: Map<string, Channel>
  metrics: AlertMetrics
}

const DAY_MS = 86_400_000

/** Applies the rules and sends notifications, for as long as this collector leads. */
export class Evaluator {
  readonly active: ActiveAlerts
  readonly #options: EvaluatorOptions
  readonly #jobs: Jobs
  readonly #alertLog: AlertLog
  readonly #counted: Occurrences
  readonly #clock: AssemblyClock
  readonly #rules: ThreadRule[]
  readonly #watches: MeasureWatch[]
  #sweeps: QuietSweep[] = []
  #notifier: Notifier | undefined
  #renewedOnDay = 0

  constructor(options: EvaluatorOptions) {
    const { config, log, store } = (this.#options = options)
    this.#jobs = new Jobs(log)
    const alertLog = (this.#alertLog = new AlertLog(store))
    const active = (this.active = new ActiveAlerts(alertLog, () => this.wake()))
    const clock = (this.#clock = new AssemblyClock(store))
    this.#counted = new Occurrences(store.writes, alertLog, active)
    this.#rules = compileThreadRules(config.alerts.rules)
    this.#watches = config.alerts.rules
      .filter(isMeasured)
      .map((rule) => new MeasureWatch(rule, { ...options, alertLog, active, clock }))
  }

  get warnings(): string[] {
    return [...this.#jobs.failures, ...(this.#notifier?.senders.flatMap(({ warning }) => warning ?? []) ?? [])]
  }

  /** If it fails, nothing has been left running. */
  async start(): Promise<void> {
    const { config, store } = this.#options
    const { active } = this
    const parts = {
      ...this.#options,
      active,
      alertLog: this.#alertLog,
      counted: this.#counted,
      clock: this.#clock,
      jobs: this.#jobs,
    }
    const lastWrittenMs = await this.#alertLog.open()
    await active.load(store.writes)
    const watchedRules = config.alerts.rules.filter(isWatched).map(({ name }) => name)
    const watched = active.alerts.filter(({ rule, state }) => state === 'firing' && watchedRules.includes(rule))
    await this.#counted.load(
      lastWrittenMs,
      watched.map(({ id }) => id),
    )
    this.#sweeps = QuietSweep.forRules(this.#rules, await readCursors<Cursor>(store.writes), parts)
    await this.#alertLog.flush()

    this.#notifier = new Notifier(parts)
    for (const sweep of this.#sweeps) this.#jobs.repeat(`Checking the alert rule ${sweep.key}`, () => sweep.step())
    for (const watch of this.#watches)
      this.#jobs.repeat(`Checking the alert rule ${watch.rule.name}`, () => watch.step())
  }

  async stop(): Promise<void> {
    for (const sender of this.#notifier?.senders ?? []) sender.hurry()
    await this.#jobs.stop()
    await this.#alertLog.flush()
  }

  /** Has it look again at what is due. */
  wake(): void {
    this.#notifier?.wake()
  }

  async onAssembled(threads: AssembledThread[]): Promise<void> {
    this.#clock.note(threads)
    for (const { measure } of this.#watches) measure.hear?.(threads)
    for (const sweep of this.#sweeps) sweep.note(threads)

    // In its turn, so that what a sweep has just found is being watched by now.
    await this.#counted.lock.run(async () => {
      const occurrences: Occurrence[] = []
      const gone = new Map<string, string>()
      for (const examined of threads) {
        for (const rule of this.#rules) if (rule.atOnce) rule.collect(rule.atOnce(examined), examined, occurrences)
        for (const id of examined.replacedIds) this.#counted.moveWatch(id, examined.thread.id)
        const watched = this.#counted.watchedIn(examined.thread.id)
        if (watched) for (const key of this.#goneFrom(examined, watched)) gone.set(key, examined.thread.id)
      }
      await this.#counted.record(occurrences, gone)
    })
  }

  forget(subject: Subject): Promise<void> {
    for (const { reading } of this.#sweeps)
      if ('threadIds' in subject) for (const id of subject.threadIds) reading.delete(id)
    return this.#counted.lock.run(async () => {
      await forget({ store: this.#options.store, alertLog: this.#alertLog, active: this.active }, subject)
      this.#counted.clearCache()
    })
  }

  async expire(beforeMs: number): Promise<void> {
    const { store } = this.#options
    const today = Math.floor(Date.now() / DAY_MS)
    // Each day, what is still in use is written again, so that the day it was last written on can go.
    const isNewDay = today !== this.#renewedOnDay
    if (isNewDay) for (const sweep of this.#sweeps) sweep.save()
    for (const alert of this.active.alerts) {
      const samples = alert.samples.filter(({ at, rowId }) => !rowId || Date.parse(at) >= beforeMs)
      if (isNewDay || samples.length < alert.samples.length) this.active.save(Object.assign(alert, { samples }))
    }
    await this.#alertLog.flush()
    await store.dropDaysBefore('alert_log', beforeMs)
    if (isNewDay) await expireControls(store, beforeMs)
    this.#renewedOnDay = today
  }

  #goneFrom(examined: AssembledThread, watched: Set<string>): string[] {
    const found: Occurrence[] = []
    for (const { atOnce, onceQuiet, collect } of this.#rules) {
      collect([...(atOnce?.(examined) ?? []), ...(onceQuiet?.find(examined) ?? [])], examined, found)
    }
    const keys = new Set(found.map(({ key }) => key))
    return [...watched].filter((key) => !keys.has(key))
  }
}
