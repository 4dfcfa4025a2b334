"""The official MCP client, with and without the `initialize` handshake."""

import asyncio
import os
import pathlib

from mcp import Client, StdioServerParameters


async def check(mode):
    server = StdioServerParameters(command="bmgd", args=["mcp"], env=dict(os.environ))
    async with Client(server, mode=mode) as client:
        tools = (await client.list_tools()).tools
        assert [(tool.name, tool.annotations.read_only_hint) for tool in tools] == [
            ("search", True),
            ("files", True),
        ]

        async def call(tool, **arguments):
            result = await client.call_tool(tool, arguments)
            assert not result.is_error, result
            return result.content[0].text

        assert await call("files", types=["rust"]) == "src/a b.rs\n1 file"
        for edit in range(50):
            pathlib.Path("new.py").write_text(f"def load():\n    return edit_{edit:02}\n")
            found = await call("search", pattern=f"edit_{edit:02}")
            assert found == f"new.py\n1=def load():\n2:    return edit_{edit:02}\n1 matching line in 1 file", found

        first = await call("search", pattern="line")
        assert len(first.splitlines()) == 102, first
        second = await call("search", pattern="line", cursor=first.rsplit("cursor: ")[1])
        assert second.startswith("big\n101:"), second
        assert (await client.call_tool("search", {"pattern": "("})).is_error


for mode in ["auto", "legacy"]:
    asyncio.run(check(mode))
print("ok")
