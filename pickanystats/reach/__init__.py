"""Which few objects together reach the most persons."""
