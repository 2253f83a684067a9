from shopsim.reports.result_page import result_page

page_of = result_page
