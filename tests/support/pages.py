"""Reads a report's HTML without a browser."""

import html
import json
import re


def cards(page):
    """Each card's HTML, by its title."""
    found = re.findall(r"<section.*?<h2>(.*?)</h2>(.*?)</section>", page.partition("<footer")[0], re.DOTALL)
    return dict(found)


def rows(card):
    cells = (re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall(r"<tr>.*?</tr>", card))
    return {row[0]: [html.unescape(cell) for cell in row[1:]] for row in cells if row}


def traces(card):
    return json.loads(re.search(r'application/json">(.*?)</script>', card)[1])["traces"]


def facts(card):
    return dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", card))
