<script lang="ts">
  import type { AgentDetail } from '../../../collector/threads/totals/schemas.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { counted, formatClockOffset, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import Time from '../ui/Time.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import AgentCharts from './AgentCharts.svelte'
  import Strays from './Strays.svelte'
  import Waiting from './Waiting.svelte'
  import { hopsOf, rateOf } from './activity.ts'

  const { handler }: { handler: string } = $props()
  const query = queryWindow<AgentDetail>('/api/agent', () => ({ handler }))
</script>

{#snippet figure(name: string, value: string, note: string, tone?: string)}
  <div>
    <dt class="muted small">{name}</dt>
    <dd class="value number" class:ink={tone} data-tone={tone}>{value}</dd>
    <dd class="muted small">{note}</dd>
  </div>
{/snippet}

<Heading title={handler}><TimeWindow /><LiveButton /></Heading>

<Loaded {query} what="the agent">
  {#snippet children(detail)}
    {@const { agent } = detail}
    {#if agent}
      {@const { errors, handling, queueing, queued, clockOffsetMs } = agent}
      <section class="card" aria-label="Figures">
        <dl>
          {@render figure('Rate', rateOf(agent, detail), counted(hopsOf(agent), 'hop'))}
          {@render figure(
            'Errors',
            formatCount(errors),
            `${formatShare(errors, hopsOf(agent))} of hops`,
            errors ? 'error' : undefined,
          )}
          {@render figure(
            'Handling p50',
            formatDuration(handling?.p50Ms),
            counted(handling?.samples ?? 0, 'timed hop'),
          )}
          {@render figure('Handling p95', formatDuration(handling?.p95Ms), `p99 ${formatDuration(handling?.p99Ms)}`)}
          {#if queueing}
            {@render figure(
              'In its queue p50',
              formatDuration(queueing.p50Ms),
              `p95 ${formatDuration(queueing.p95Ms)}`,
            )}
          {/if}
          {@render figure('Still queued', formatCount(queued), 'for pickup', queued ? 'stalled' : undefined)}
          {@render figure(
            'Clock',
            clockOffsetMs ? formatClockOffset(clockOffsetMs) : '–',
            clockOffsetMs ? 'its times are corrected' : 'no correction needed',
          )}
        </dl>
        <footer>
          <span class="muted">
            {formatCount(agent.sent)} sent, {formatCount(agent.forwarded)} forwarded, {formatCount(agent.received)} received.
            Last seen <Time at={agent.lastSeenAt} />.
          </span>
          <a class="link push" href={windowHref('/', { handler, routine: 'shown' })}>
            {counted(agent.threads, 'thread')}
          </a>
          {#if agent.errorThreads > 0}
            <a class="link" href={windowHref('/', { handler, status: 'error' })}>
              {formatCount(agent.errorThreads)} in error
            </a>
          {/if}
        </footer>
      </section>
      {#if agent.forwarded > 0 || detail.waiting.length > 0}<Waiting {detail} />{/if}
      {#if detail.series.length > 0}<AgentCharts {detail} />{/if}
      <Strays {agent} {detail} />
    {:else}
      <NothingInWindow title="No reports from this agent" />
      {#if detail.waiting.length > 0}<Waiting {detail} />{/if}
    {/if}
  {/snippet}
</Loaded>

<style>
  dl {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(140px, 40%), 1fr));
    gap: 16px;
    padding: 16px;
  }

  .value {
    font-size: 20px;
    font-weight: 600;
    letter-spacing: -0.02em;
  }
</style>
