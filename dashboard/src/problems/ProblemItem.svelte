<script lang="ts">
  import type { Problem, Problems, Trait } from '../../../collector/threads/problems/schemas.ts'
  import { mayOperate } from '../api/session.svelte.ts'
  import { counted, formatCount, formatShare } from '../format/quantity.ts'
  import { withLocalTimes } from '../format/time.ts'
  import { href, threadHref } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import Icon from '../ui/Icon.svelte'
  import { onSingleClick } from '../ui/steady-list.svelte.ts'
  import Time from '../ui/Time.svelte'
  import Trend from './Trend.svelte'

  interface Props {
    problem: Problem
    span: Pick<Problems, 'from' | 'to' | 'bucketMs'>
    /** A link pointed at this one. */
    isChosen: boolean
    mutedUntil: string | undefined
    /** Each takes back what it did, if that is in force. */
    onresolve: () => void
    onmute: () => void
  }

  const { problem, span, isChosen, mutedUntil, onresolve, onmute }: Props = $props()
  const { state, regressed, threadFilter, kind, handler, endpoint, threads, errors, likeThreads, inCommon, alertId } =
    $derived(problem)
  const hasOnlyThreads = $derived(problem.looseReports === 0)
  const noun = $derived(hasOnlyThreads ? 'thread' : 'case')
  const text = $derived(withLocalTimes(problem.text))
  const badges = {
    active: { tone: 'error', label: 'Active' },
    recovered: { tone: 'ok', label: 'Recovered' },
    quiet: { tone: 'unconfirmed', label: 'Quiet' },
    resolved: { tone: 'ok', label: 'Resolved' },
    normal: { tone: 'unconfirmed', label: 'Normal' },
  } as const
  const { tone, label } = $derived(badges[state])
  const like = $derived(
    endpoint && kind !== 'controller-unreachable' ? 'sent there' : handler ? `with ${handler}` : 'like them',
  )
  const traitLabels: Record<Trait['kind'], string> = {
    endpoint: 'Endpoint',
    protocol: 'Protocol',
    agent: 'Agent',
    tag: 'Tag',
    release: 'Release',
  }

  let article: HTMLElement
  $effect(() => {
    if (isChosen) article.scrollIntoView({ block: 'nearest' })
  })
</script>

<article class:chosen={isChosen} aria-label={text} aria-current={isChosen || undefined} bind:this={article}>
  <span class="status"><Badge {tone} {label} /></span>
  <div class="what">
    <h2 class="clamp">{text}</h2>
    <div class="row wrap small muted about">
      {#if regressed}<strong class="ink" data-tone="error">Regressed</strong>{/if}
      {#if mutedUntil}<span class="tag">Muted until <Time at={mutedUntil} /></span>{/if}
      {#if problem.resolvedAt}<span>
          resolved <Time at={problem.resolvedAt} />{problem.resolvedBy ? ` by ${problem.resolvedBy}` : ''}
        </span>{/if}
      {#if hasOnlyThreads && kind !== 'alert' && threads > 0}
        <span class="clip">{formatShare(threads, likeThreads)} of {counted(likeThreads, 'thread')} {like}</span>
      {:else if !hasOnlyThreads}
        <span class="clip">{counted(problem.looseReports, 'report')} with no thread</span>
      {/if}
      {#if errors > 0 && errors < threads}
        <span>{formatCount(errors)} failed, {formatCount(threads - errors)} stalled</span>
      {/if}
      <span>{threads === 1 ? 'at' : 'first seen'} <Time at={problem.firstAt} /></span>
      {#if threads > 1}<span>last <Time at={problem.lastAt} /></span>{/if}
      {#if problem.threadIds[0] !== undefined}
        <a class="link" href={threadHref(problem.threadIds[0])}>Latest {noun}</a>
        <a class="link" href={href('/api/threads.csv', threadFilter)} download>Download CSV</a>
      {/if}
    </div>
    {#if inCommon.length > 0}
      <ul class="small" aria-label="What its threads have in common">
        {#each inCommon as trait (`${trait.kind} ${trait.value}`)}
          <li class="row wrap">
            <span class="tag" title={trait.value}>{traitLabels[trait.kind]} <strong>{trait.value}</strong></span>
            <span class="muted">
              in {formatShare(trait.share, 1)} of these, and {formatShare(trait.healthyShare, 1)} of healthy threads
            </span>
          </li>
        {/each}
      </ul>
    {/if}
  </div>
  <Trend counts={problem.trend} {span} tone={state === 'active' ? 'error' : 'unconfirmed'} />
  <div class="actions">
    {#if threads > 0}
      <a class="button number" href={href('/', threadFilter)}>{counted(threads, noun)}<Icon name="right" /></a>
    {/if}
    {#if alertId !== null}
      <a class="button alert ink" data-tone="error" href={href('/alerts', { alert: alertId })}>
        Alert firing<Icon name="right" />
      </a>
    {/if}
    {#if state !== 'normal' && mayOperate()}
      <div class="row small controls">
        <button class="link" onclick={onSingleClick(onresolve)}>{state === 'resolved' ? 'Reopen' : 'Resolve'}</button>
        <button class="link" onclick={onSingleClick(onmute)}>{mutedUntil ? 'Unmute' : 'Mute'}</button>
      </div>
    {/if}
  </div>
</article>

<style>
  article {
    display: grid;
    grid-template-columns: 96px minmax(0, 1fr) 168px 128px;
    align-items: start;
    gap: 10px 20px;
    padding: 14px 16px;
  }

  .status {
    padding-top: 1px;
  }

  h2 {
    --lines: 4;
    max-width: 110ch;
    font-size: 14px;
    font-weight: 550;
  }

  .about {
    gap: 2px 14px;
    margin-top: 2px;
  }

  ul {
    margin-top: 8px;
  }

  li {
    gap: 0 8px;
    margin-top: 4px;
  }

  .tag {
    max-width: min(100%, 420px);
  }

  .tag strong {
    color: var(--text);
  }

  .actions {
    display: grid;
    gap: 6px;
  }

  .controls {
    justify-content: space-between;
    padding: 0 10px;
  }

  .button {
    justify-content: space-between;
    padding-right: 6px;
  }

  .alert {
    border-color: color-mix(in srgb, var(--fill) 45%, transparent);
    background: var(--wash);
  }

  @media (width < 860px) {
    article {
      grid-template-columns: minmax(0, 1fr) 128px;
    }

    .status,
    .what {
      grid-column: 1 / -1;
    }
  }
</style>
