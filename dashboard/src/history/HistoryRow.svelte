<script lang="ts">
  import type { HistoryEntry } from '../../../collector/threads/history/schemas.ts'
  import { formatAge } from '../format/quantity.ts'
  import { formatTime, withLocalTimes } from '../format/time.ts'
  import { href, threadHref } from '../shell/href.ts'
  import Badge from '../ui/Badge.svelte'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import { badgeOf } from '../ui/status.ts'
  import Time from '../ui/Time.svelte'

  const { entry, isLinked }: { entry: HistoryEntry; isLinked: boolean } = $props()
  const { problem, waiting } = $derived(entry)

  function standingOf({ state, recoveredAt, resolvedAt }: NonNullable<HistoryEntry['problem']>): string {
    const since = (at: string | null): string => (at ? ` since ${formatTime(at)}` : '')
    return {
      active: 'Its problem is still going on',
      recovered: `Its problem is over${since(recoveredAt)}`,
      resolved: `Its problem is marked as resolved${since(resolvedAt)}`,
      quiet: 'Its problem has gone quiet, but is not known to be over',
      normal: 'This happens every day, and is no outage',
    }[state]
  }
</script>

<li class="padded">
  <span class="muted"><Time at={entry.startedAt} /></span>
  <Badge {...badgeOf(entry)} />
  <div>
    <a href={threadHref(entry.id)}>{withLocalTimes(entry.text)}</a>
    <div class="row wrap small muted notes">
      <span class="clip"><ProtocolName protocol={entry.protocol} /></span>
      {#if isLinked}<span class="tag" title="It has no such tag itself">Found by connection</span>{/if}
      {#if waiting[0]}
        <span class="ink" data-tone="stalled">
          {waiting.length > 1 ? `${waiting.length} messages waiting` : 'Waiting'} at {waiting[0].handler} for
          {formatAge(waiting[0].since)}
        </span>
      {/if}
      {#if problem}
        <a class="link" href={href('/problems', { problem: problem.id })} title={withLocalTimes(problem.text)}>
          {standingOf(problem)}
        </a>
      {/if}
    </div>
  </div>
</li>

<style>
  li {
    display: grid;
    grid-template-columns: 140px 112px minmax(0, 1fr);
    align-items: start;
    gap: 4px 12px;
    padding-block: 10px;
  }

  .notes {
    gap: 2px 12px;
    margin-top: 2px;
  }

  @media (width < 720px) {
    li {
      grid-template-columns: minmax(0, 1fr) auto;
    }

    li > div {
      grid-column: 1 / -1;
    }
  }
</style>
