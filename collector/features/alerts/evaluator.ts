import { isDeepStrictEqual } from 'node:util'
import { DAY_MS } from '../../../protocol/time.ts'
import { watchSteps } from '../../base/clock.ts'
import { groupNamer } from '../../base/config/handler-groups.ts'
import { watchedTenants } from '../../base/config/watched-tenants.ts'
import { Jobs } from '../../base/jobs.ts'
import type { ForgetSubject } from '../../threads/erase/plan.ts'
import { ThreadFeed } from '../../threads/feed/feed.ts'
import type { ProblemTrackers } from '../../threads/problems/trackers.ts'
import type { FeatureContext } from '../feature.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog, readCursors } from './alert-log.ts'
import { ChangeFollower } from './change-follower.ts'
import type { Channel } from './channels/channel.ts'
import { isMeasured } from './conditions/measures.ts'
import { expireControls } from './controls.ts'
import { keptParts, purgeAlerts } from './expiry.ts'
import { removeFromAlerts } from './removal.ts'
import type { AlertMetrics } from './metrics.ts'
import { Notifier } from './notifier.ts'
import { isWatched, OccurrenceCounter } from './occurrences.ts'
import { ProblemLinks } from './problem-links.ts'
import { compileThreadRules, tenantViews, type ThreadRule } from './thread-rules.ts'
import { measuredRule, quietRule, type SavedCursor, type TimedRule } from './timed-rules.ts'

export interface EvaluatorOptions extends Omit<FeatureContext, 'metrics'> {
  feed: ThreadFeed
  trackers: ProblemTrackers
  channels: Map<string, Channel>
  metrics: AlertMetrics
}

const CLOCK_CHECK_MS = 1000
const LAST_CHECK_MS = 1000

/** Applies the rules and sends notifications, for as long as this collector leads. */
export class Evaluator {
  readonly active: ActiveAlerts
  readonly #options: EvaluatorOptions
  readonly #jobs: Jobs
  readonly #alertLog: AlertLog
  readonly #counter: OccurrenceCounter
  readonly #rules: ThreadRule[]
  #timedRules: TimedRule[] = []
  #follower: ChangeFollower | undefined
  #notifier: Notifier | undefined
  #stopListening = (): void => {}
  #renewedOnDay = 0
  #purgedToDay = 0

  constructor(options: EvaluatorOptions) {
    const { config, store, clock } = (this.#options = options)
    this.#jobs = new Jobs(options)
    this.#alertLog = new AlertLog(store)
    const groupOf = groupNamer(config['handler-groups'])
    this.active = new ActiveAlerts({ alertLog: this.#alertLog, clock, groupOf, onNews: () => this.wake() })
    this.#counter = new OccurrenceCounter(store, this.#alertLog, this.active)
    this.#rules = compileThreadRules(
      config.alerts.rules,
      tenantViews(watchedTenants(config), options.feed.threads.catalogue),
    )
  }

  get warnings(): string[] {
    const ofChannels = this.#notifier?.senders.flatMap(({ warning }) => warning ?? []) ?? []
    return [...this.#jobs.failures, ...(this.#follower?.warnings ?? []), ...ofChannels]
  }

  /** If it fails, nothing has been left running. */
  async start(): Promise<void> {
    const { config, store, feed, trackers } = this.#options
    const { active } = this
    const parts = { ...this.#options, active, alertLog: this.#alertLog, counter: this.#counter, jobs: this.#jobs }
    await this.#alertLog.open()
    await active.load(store.writes)
    active.rewind()
    const watchedRules = config.alerts.rules.filter(isWatched).map(({ name }) => name)
    const watched = active.alerts.filter(({ rule, state }) => state === 'firing' && watchedRules.includes(rule))
    await this.#counter.load(watched)
    const cursors = await readCursors<SavedCursor>(store.writes)
    this.#timedRules = [
      ...this.#rules.flatMap((rule) => quietRule(rule, cursors, parts)),
      ...config.alerts.rules.filter(isMeasured).map((rule) => measuredRule(rule, parts)),
    ]
    const follower = (this.#follower = new ChangeFollower(this.#rules, cursors, parts))
    await this.#alertLog.flush()

    const links = new ProblemLinks(trackers, active, config.alerts.rules)
    this.#notifier = new Notifier({ ...parts, links })
    const following = this.#jobs.repeat('Checking changed threads for alerts', () =>
      follower.check(() => this.#jobs.isStopped),
    )
    feed.onChange(following.wake)
    const checks = this.#timedRules.map(({ name, check }) =>
      this.#jobs.repeat(`Checking the alert rule ${name}`, check),
    )
    const linking = this.#jobs.repeat('Following the problems of alerts', async () => {
      await links.follow()
      await this.#alertLog.flush()
      return Infinity
    })
    const afterLook = [linking, ...checks.filter((_, index) => this.#timedRules[index]?.followsProblems)]
    this.#stopListening = trackers.afterEachLook(() => afterLook.forEach(({ wake }) => wake()))
    this.#followClock()
  }

  #followClock(): void {
    const hasStepped = watchSteps(this.#options.clock)
    this.#jobs.repeat('Following the clock', async () => {
      if (!hasStepped()) return CLOCK_CHECK_MS
      this.active.rewind()
      this.wake()
      return CLOCK_CHECK_MS
    })
  }

  async stop(): Promise<void> {
    this.#stopListening()
    for (const sender of this.#notifier?.senders ?? []) sender.hurry()
    await this.#jobs.stop()
    // What was assembled last should not have to wait for the next leader, unless there is much of it.
    const deadlineMs = performance.now() + LAST_CHECK_MS
    await this.#follower?.check(() => performance.now() > deadlineMs)
    this.#follower?.save()
    await this.#alertLog.flush()
  }

  /** Has the notifier look again at what is due. */
  wake(): void {
    this.#notifier?.wake()
  }

  async remove(subject: ForgetSubject): Promise<void> {
    const withLock = <Result>(work: () => Promise<Result>): Promise<Result> =>
      this.#counter.lock.run(async () => {
        const result = await work()
        this.#counter.clearCache()
        return result
      })
    await removeFromAlerts(
      { store: this.#options.store, alertLog: this.#alertLog, active: this.active, withLock },
      subject,
    )
    for (const sender of this.#notifier?.senders ?? []) sender.dropEnded()
  }

  async expire(beforeMs: number): Promise<void> {
    const { config, store, clock } = this.#options
    const { rules } = config.alerts
    const today = Math.floor(clock.now() / DAY_MS)
    // Each day, what is still in use is written again, so that the day it was last written on can go.
    const isNewDay = today !== this.#renewedOnDay
    if (isNewDay) for (const saver of [...this.#timedRules, this.#follower]) saver?.save?.()
    for (const alert of this.active.alerts) {
      const { samples, cause } = alert
      const kept = keptParts(alert, rules, beforeMs)
      if (isNewDay || !isDeepStrictEqual(kept, { samples, cause })) this.active.quote(alert, kept)
    }
    await this.#alertLog.flush()
    const expiredDay = Math.floor(beforeMs / DAY_MS)
    if (expiredDay !== this.#purgedToDay)
      await purgeAlerts(
        { store, rules, alertLog: this.#alertLog, active: this.active, lock: this.#counter.lock },
        beforeMs,
      )
    this.#purgedToDay = expiredDay
    await store.dropDaysBefore('alert_log', beforeMs)
    if (isNewDay) await expireControls(store, beforeMs)
    this.#renewedOnDay = today
  }
}
