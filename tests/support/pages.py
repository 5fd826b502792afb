"""Reading a report in a test: its text, its parts and its tables."""

import html
import re
from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.source = [], [], Path(path).read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())

    def part(self, heading):
        """The source from a heading to the next."""
        return self.source.partition(f"<h2>{heading}</h2>")[2].partition("<h2")[0]

    def table(self, heading):
        """The rows of the first table under a heading, by the names of its columns."""
        rows = re.findall(r'<tr(?!><td class="why).*?</tr>', self.part(heading).partition("</table>")[0], re.DOTALL)
        names, *cells = ([words(each) for each in re.findall(r"<t[dh]\b.*?</t[dh]>", row, re.DOTALL)] for row in rows)
        return [dict(zip(names, row)) for row in cells]

    @property
    def verdict(self):
        return words(re.search(r'<div class="verdict.*?</div>', self.source, re.DOTALL)[0])

    def jobs(self):
        """The cells of each row of the table of jobs, without its headings. A job's last cell says what it builds."""
        body = re.sub(r'</tr>\s*<tr>(?=<td class="why)', "", self.part("The first jobs").partition("</thead>")[2])
        rows = re.findall(r"<tr.*?</tr>", body, re.DOTALL)
        return [[words(each) for each in re.findall(r"<td.*?</td>", row, re.DOTALL)] for row in rows]

    def labels(self, kind, caption="The network today"):
        """The names of one kind on the map with this caption, with their places."""
        pattern = rf'<text class="label {kind}" x="(.*?)" y="(.*?)".*?>(.*?)</text>'
        first = self.source.partition(f'aria-label="{caption}')[2].partition("</figure>")[0]
        return {html.unescape(text): (float(x), float(y)) for x, y, text in re.findall(pattern, first)}


def words(source):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source)).split())


def number(text):
    return float(text.replace(",", "").removesuffix(" m"))


def studied(world, routes, **parameters):
    path = world.file(".html")
    return world.study(routes, OUTPUT_REPORT=path, **parameters), Page(path)
