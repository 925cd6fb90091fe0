<script lang="ts">
  import type { Agent, Agents } from '../../../collector/threads/totals/schemas.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { formatClockOffset, formatCount, formatDuration, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Heading from '../ui/Heading.svelte'
  import Icon from '../ui/Icon.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import SearchBox from '../ui/SearchBox.svelte'
  import Time from '../ui/Time.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import { hopsOf, rateOf } from './activity.ts'
  import Name from '../ui/Name.svelte'

  const columns: { key: string; label: string; value: (agent: Agent) => number; always?: boolean }[] = [
    { key: 'rate', label: 'Rate', value: hopsOf, always: true },
    { key: 'errors', label: 'Errors', value: (agent) => agent.errors, always: true },
    { key: 'p50', label: 'Handling p50', value: (agent) => agent.handling?.p50Ms ?? -1 },
    { key: 'p95', label: 'p95', value: (agent) => agent.handling?.p95Ms ?? -1 },
    { key: 'queued', label: 'Queued', value: (agent) => agent.queued },
    { key: 'loose', label: 'No thread', value: (agent) => agent.looseReports },
    { key: 'offset', label: 'Clock', value: (agent) => Math.abs(agent.clockOffsetMs ?? 0) },
    { key: 'seen', label: 'Last seen', value: (agent) => Date.parse(agent.lastSeenAt) },
  ]

  const q = $derived(address.parameters.q)
  const query = queryWindow<Agents>('/api/agents', () => ({ q }))
  const sort = $derived(columns.find(({ key }) => key === address.parameters.sort) ?? columns[0])
  const sorted = (agents: Agent[]): Agent[] => agents.toSorted((a, b) => (sort ? sort.value(b) - sort.value(a) : 0))
</script>

<Heading title="Agents" about="Every handler that reported."><TimeWindow /><LiveButton /></Heading>
<div class="row"><SearchBox label="Search agents" placeholder="Part of a name" /></div>

<Loaded {query} what="the agents">
  {#snippet children(answer)}
    {#if answer.agents.length === 0}
      <NothingInWindow title="No agents" />
    {:else}
      <div class="card">
        <table aria-label="Agents">
          <thead>
            <tr>
              <th>Agent</th>
              {#each columns as column (column.key)}
                <th
                  class="number {column.key}"
                  class:extra={!column.always}
                  aria-sort={column === sort ? 'descending' : undefined}
                >
                  <a class="row" href={address.with({ sort: column.key })}>
                    {#if column === sort}<Icon name="down" size={11} />{/if}{column.label}
                  </a>
                </th>
              {/each}
            </tr>
          </thead>
          <tbody>
            {#each sorted(answer.agents) as agent (agent.handler)}
              <tr>
                <td>
                  <a class="cover row" href={windowHref('/agents', { handler: agent.handler })} title={agent.handler}>
                    <strong class="clip"><Name name={agent.handler} /></strong>
                    {#if agent.forwarded > 0}<span class="tag wide-only">mediator</span>{/if}
                  </a>
                </td>
                <td class="number">{rateOf(agent, answer, answer.agents[0])}</td>
                <td class="number ink" data-tone={agent.errors ? 'error' : ''}>
                  {formatCount(agent.errors)}{agent.errors ? ` (${formatShare(agent.errors, hopsOf(agent))})` : ''}
                </td>
                <td class="number extra">{formatDuration(agent.handling?.p50Ms)}</td>
                <td class="number extra">{formatDuration(agent.handling?.p95Ms)}</td>
                <td class="number extra ink" data-tone={agent.queued ? 'stalled' : ''}>{formatCount(agent.queued)}</td>
                <td class="number extra" class:muted={!agent.looseReports}>{formatCount(agent.looseReports)}</td>
                <td class="number extra" class:muted={!agent.clockOffsetMs}>
                  {agent.clockOffsetMs ? formatClockOffset(agent.clockOffsetMs) : '–'}
                </td>
                <td class="number extra muted"><Time at={agent.lastSeenAt} /></td>
              </tr>
            {/each}
          </tbody>
        </table>
        {#if answer.truncated}
          <footer class="muted small">
            These are the busiest {answer.agents.length}. Search by name for the others.
          </footer>
        {/if}
      </div>
    {/if}
  {/snippet}
</Loaded>

<style>
  td {
    padding-block: 10px;
  }

  th.number {
    width: clamp(88px, 8.2vw, 120px);
  }

  th:is(.offset, .seen) {
    width: 148px;
  }

  th a {
    justify-content: end;
    gap: 4px;
  }

  th[aria-sort] {
    color: var(--text);
  }

  .tag {
    flex: none;
  }

  @media (width < 1040px) {
    .extra {
      display: none;
    }

    .errors,
    td:nth-child(3) {
      padding-right: 16px;
    }
  }
</style>
