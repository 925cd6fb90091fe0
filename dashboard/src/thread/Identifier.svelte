<script lang="ts">
  import CopyButton from '../ui/CopyButton.svelte'

  interface Props {
    name: string
    value: string
    /** The page of the threads that share it. */
    href?: string
  }

  const { name, value, href }: Props = $props()
</script>

<dt class="clip" title={name}>{name}</dt>
<dd class="row">
  {#if href}
    <a class="link clip" {href} title="Every thread with {value}"><code>{value}</code></a>
  {:else}
    <code class="clip" title={value}>{value}</code>
  {/if}
  <CopyButton compact label="Copy {name.toLowerCase()} {value}" text={() => value} />
</dd>

<style>
  dt {
    max-width: 120px;
  }

  dd {
    position: relative;
    justify-content: end;
    gap: 2px;
    height: 20px;
    margin-right: -8px;
  }

  dd :global(.button) {
    height: 24px;
  }
</style>
