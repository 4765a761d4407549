"""Aggregate losses: do period totals fit a claim-count law compounded with a claim-size law?"""
